"""The command behind the thin scripts: a built-in learner, with each of its settings as a flag."""

from dataclasses import dataclass, fields, make_dataclass
from pathlib import Path
from typing import Annotated, Any

import matplotlib.pyplot as plt
from cyclopts import App, Parameter
from rich.progress import Progress

import aoci_gym


@dataclass(frozen=True)
class Common:
    env: str = "AoCI-v0"
    """The scenario's id."""
    steps: int | None = None
    """The length of training. By default, the benchmark's budget."""
    seed: int = 0
    """One seed gives one result."""
    out: Path | None = None
    """The folder for the policy and its figure. By default, one in results/."""


def command(name: str) -> App:
    own = [
        (each.name, Annotated[each.type, Parameter(help=each.metadata["meaning"])], each.default)
        for each in fields(aoci_gym.agents.settings(name))
    ]
    flags: Any = make_dataclass("Flags", own, bases=(Common,), frozen=True)
    flags.__module__ = __name__  # cyclopts does not look inside the standard library's types

    def main(*, given: Annotated[flags, Parameter(name="*")] = flags()) -> None:  # noqa: B008
        """Train the learner, and compare its policy with the optimal one."""
        train(name, given)

    return App(default_command=main)


def train(name: str, flags: Common) -> None:
    settings = {key: getattr(flags, key) for key in aoci_gym.agents.settings(name)}
    out = flags.out or Path("results", name.replace("-", "_"))
    out.mkdir(parents=True, exist_ok=True)
    with Progress(transient=True) as bar:
        task = bar.add_task("Training", total=flags.steps)

        def advance(done: int) -> None:
            bar.update(task, completed=done, description=f"Training, {done:,} steps")

        run = aoci_gym.agents.train(
            name, flags.env, flags.steps, flags.seed, settings=settings, progress=advance
        )
    run.policy.save(out / "policy.json")

    figure, (curve, *panels) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
    aoci_gym.plots.learning_curves(run, curve)
    policies = {"optimal": aoci_gym.solve(flags.env).policy, "learned": run.policy}
    for axes, (title, policy) in zip(panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(flags.env, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        cost, rate = score.average_cost, score.update_rate
        print(f"{title}: cost {cost:.4f}, update rate {rate:.3f}, gap {gap}")
        aoci_gym.plots.policy_map(policy, flags.env, axes).set_title(f"{title}: gap {gap}")
    figure.suptitle("Blue updates and grey idles. Marks show where that is not optimal.")
    figure.savefig(out / "policies.png")
    print(f"Wrote policy.json and policies.png in {out}")
