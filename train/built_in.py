"""The command that the short scripts share: a built-in learner, with a flag for each setting."""

from dataclasses import dataclass, fields, make_dataclass
from pathlib import Path
from typing import Annotated, Any

import matplotlib.pyplot as plt
from cyclopts import App, Parameter
from rich.progress import Progress

import aoci_gym


@dataclass(frozen=True)
class CommonFlags:
    env: str = "AoCI-v0"
    """The scenario's id, plain or Box."""
    steps: int | None = None
    """The length of training. By default, the learner's own budget."""
    seed: int = 0
    """One seed gives one result."""
    out: Path | None = None
    """The folder for the policy and its figure. By default, one in results/."""


@dataclass(frozen=True)
class DeepFlags(CommonFlags):
    tensorboard: Path | None = None
    """A folder in which to log the exact gaps, after training. It needs the tensorboard package."""


def command(name: str, *, deep: bool = False) -> App:
    """Returns the command that trains the built-in learner of this name."""
    flags_class: Any = make_flags_class(name, DeepFlags if deep else CommonFlags)
    defaults = flags_class()

    def main(*, flags: Annotated[flags_class, Parameter(name="*")] = defaults) -> None:
        """Train the learner, and compare its policy with the optimal one."""
        out = flags.out or Path("results", name.replace("-", "_"))
        out.mkdir(parents=True, exist_ok=True)
        run = train_and_log(name, flags) if deep and flags.tensorboard else train(name, flags)
        run.policy.save(out / "policy.json")
        report(flags.env, run, out / "policies.png")
        written = "policy.json and policies.png"
        if deep:
            run.agent.save(out / "agent.zip")
            written = f"agent.zip, {written}"
        print(f"Wrote {written} in {out}")

    return App(default_command=main)


def make_flags_class(name: str, base: type) -> type:
    """Returns a dataclass with the flags of `base`, and one for each setting of the learner."""
    setting_fields = []
    for setting in fields(aoci_gym.agents.settings(name)):
        parameter = Parameter(help=setting.metadata["meaning"])
        annotation = Annotated[setting.type, parameter]  # type: ignore[name-defined]
        setting_fields.append((setting.name, annotation, setting.default))
    flags_class = make_dataclass("Flags", setting_fields, bases=(base,), frozen=True)
    flags_class.__module__ = __name__  # cyclopts does not look inside the standard library's types
    return flags_class


def train(name: str, flags: CommonFlags) -> aoci_gym.agents.Run:
    """Returns the learner's run, trained under a progress bar."""
    settings = {key: getattr(flags, key) for key in aoci_gym.agents.settings(name)}
    with Progress(transient=True) as bar:
        task = bar.add_task("Training", total=flags.steps)

        def show_progress(steps: int) -> None:
            bar.update(task, completed=steps, description=f"Training, {steps:,} steps")

        return aoci_gym.agents.train(
            name, flags.env, flags.steps, flags.seed, settings=settings, progress=show_progress
        )


def train_and_log(name: str, flags: DeepFlags) -> aoci_gym.agents.Run:
    """Returns the learner's run, and writes its learning curve for TensorBoard."""
    from torch.utils.tensorboard import SummaryWriter  # the other learners run without torch

    with SummaryWriter(flags.tensorboard) as writer:
        run = train(name, flags)
        for steps, gap in run.curve:
            writer.add_scalar("aoci/gap", gap, steps)
    return run


def report(env_id: str, run: aoci_gym.agents.Run, figure_path: Path) -> None:
    """Prints the scores of the optimal and the learned policy, and saves a figure of the run."""
    figure, (curve_panel, *map_panels) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
    aoci_gym.plots.learning_curves(run, curve_panel)
    policies = {"optimal": aoci_gym.solve(env_id).policy, "learned": run.policy}
    for panel, (name, policy) in zip(map_panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(env_id, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        print(
            f"{name}: cost {score.average_cost:.4f}, update rate {score.update_rate:.3f}, gap {gap}"
        )
        if score.trapped:
            print(score.trap_note)
        aoci_gym.plots.policy_map(policy, env_id, panel)
        context = panel.get_title()  # the charge, channel state and content that the map is for
        panel.set_title(f"{name}: gap {gap}\n{context}".strip())
    figure.suptitle("Blue updates and grey idles. Crosses mark mistakes in visited states.")
    figure.savefig(figure_path)
