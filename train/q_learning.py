"""Tabular Q-learning, from the first step to the exact score. Copy it, and make it yours.

python train/q_learning.py --env AoCI-Sticky-v0 --gamma 0.999
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
from cyclopts import App, Parameter
from rich.progress import track

import aoci_gym


@dataclass(frozen=True)
class Settings:
    env: str = "AoCI-v0"
    """The scenario's id."""
    steps: int = 1_000_000
    """The length of training."""
    seed: int = 0
    """Seeds the environment and the exploration."""
    gamma: float = 0.995
    """The discount."""
    alpha: float = 0.04
    """The first step size of a state and action. All step sizes fall linearly to 0."""
    alpha_half_life: float = 400
    """The visits after which it has halved."""
    eta: float = 0.003
    """The step size of the rewards' centre, relative to alpha."""
    epsilon: float = 0.8
    """The chance of a random action."""
    hold_tail: float = 0.6
    """A random action lasts u^-hold_tail slots, for a uniform u."""
    out: Path = Path("results/q_learning")
    """The folder for the policy and its figure."""


DEFAULTS = Settings()


def main(*, settings: Annotated[Settings, Parameter(name="*")] = Settings()) -> None:
    """Train tabular Q-learning, and compare its policy with the optimal one."""
    env = gym.make(settings.env)
    assert isinstance(env.observation_space, gym.spaces.MultiDiscrete), "a table needs whole ages"
    settings.out.mkdir(parents=True, exist_ok=True)
    rng = np.random.default_rng([settings.seed, 1])  # another stream than the environment's

    # Indexed by the observation, [aoci, aoi, ...], and then by the action: 0 idles, 1 updates.
    q = np.zeros((*env.observation_space.nvec, 2))
    visits = np.zeros_like(q)
    centre, action, held = 0.0, 0, 0
    state = tuple(env.reset(seed=settings.seed)[0].tolist())

    for step in track(range(settings.steps), "Training"):
        # A random action is held for a while. Dithering would hardly ever try a long wait.
        if held == 0 and rng.random() < settings.epsilon:
            action, held = int(rng.random() < 0.5), int((1 - rng.random()) ** -settings.hold_tail)
        elif held == 0:
            action, held = int(q[state][1] >= q[state][0]), 1
        held -= 1

        observation, reward, _, truncated, _ = env.step(action)
        taken, following = (*state, action), tuple(observation.tolist())
        alpha = settings.alpha / (1 + visits[taken] / settings.alpha_half_life)
        alpha *= 1 - step / settings.steps
        visits[taken] += 1

        # Every reward is negative, so a new state left at 0 would look better than any known.
        if sum(visits[following].tolist()) == 0:
            q[following] = q[taken]
        # The task never ends, so the target bootstraps even when the time limit cuts in.
        target = float(reward) - centre + settings.gamma * max(q[following].tolist())
        change = alpha * (target - q[taken])
        q[taken] += change
        centre += settings.eta * change
        state = tuple(env.reset()[0].tolist()) if truncated else following

    # Ties, and so states never met, update. So does the corner of the caps, which is met too
    # seldom to be learned: a policy that idled there would idle for ever.
    updates = q[..., 1] >= q[..., 0]
    updates[-1, -1] = True
    learned = aoci_gym.Policy(updates)
    learned.save(settings.out / "policy.json")

    figure, panels = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    policies = {"optimal": aoci_gym.solve(env).policy, "learned": learned}
    for axes, (name, policy) in zip(panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(env, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        cost, rate = score.average_cost, score.update_rate
        print(f"{name}: cost {cost:.4f}, update rate {rate:.3f}, gap {gap}")
        aoci_gym.plots.policy_map(policy, env, axes).set_title(f"{name}: gap {gap}")
    figure.suptitle("Blue updates and grey idles. Marks show where that is not optimal.")
    figure.savefig(settings.out / "policies.png")
    print(f"Wrote policy.json and policies.png in {settings.out}")


if __name__ == "__main__":
    App(default_command=main)()
