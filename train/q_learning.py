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

IDLE = 0
UPDATE = 1


@dataclass(frozen=True)
class Settings:
    env: str = "AoCI-v0"
    """The scenario's id. A table needs whole ages, so a Box id stands for its plain twin."""
    steps: int = 1_000_000
    """The length of training."""
    seed: int = 0
    """Seeds the environment and the exploration."""
    gamma: float = 0.995
    """The discount."""
    alpha: float = 0.04
    """The first step size of a state and action. All step sizes fall linearly to 0."""
    alpha_half_life: float = 400
    """The visits after which a step size has also halved."""
    eta: float = 0.003
    """The step size of the rewards' centre, relative to alpha."""
    epsilon: float = 0.8
    """The chance of a random action."""
    hold_tail: float = 0.6
    """A random action lasts u^-hold_tail slots, for a uniform u."""
    out: Path = Path("results/q_learning")
    """The folder for the policy and its figure."""


def learn(env: gym.Env, table_shape: tuple[int, ...], settings: Settings) -> np.ndarray:
    """Returns the learned action values, as q[aoci, aoi, ..., action]."""
    rng = np.random.default_rng([settings.seed, 1])  # another stream than the environment's
    q = np.zeros((*table_shape, 2))
    visits = np.zeros_like(q)
    reward_centre = 0.0
    action = IDLE
    slots_to_hold = 0

    observation, _ = env.reset(seed=settings.seed)
    for step in track(range(settings.steps), "Training"):
        state = tuple(observation.tolist())

        # A random action is held for a while. A new one in each slot would rarely try a long wait.
        if slots_to_hold == 0:
            if rng.random() < settings.epsilon:
                action = UPDATE if rng.random() < 0.5 else IDLE
                slots_to_hold = int((1 - rng.random()) ** -settings.hold_tail)
            else:
                action = UPDATE if q[state][UPDATE] >= q[state][IDLE] else IDLE
                slots_to_hold = 1
        slots_to_hold -= 1

        observation, reward, _, truncated, _ = env.step(action)
        next_state = tuple(observation.tolist())
        state_action = (*state, action)
        alpha = settings.alpha / (1 + visits[state_action] / settings.alpha_half_life)
        alpha *= 1 - step / settings.steps
        visits[state_action] += 1

        # Every reward is negative, so a new state left at 0 would look better than any known.
        if sum(visits[next_state].tolist()) == 0:
            q[next_state] = q[state_action]

        # The task never ends, so the target bootstraps even when the time limit cuts in.
        target = float(reward) - reward_centre + settings.gamma * max(q[next_state].tolist())
        change = alpha * (target - q[state_action])
        q[state_action] += change
        reward_centre += settings.eta * change
        if truncated:
            observation, _ = env.reset()
    return q


def greedy_policy(q: np.ndarray, model: aoci_gym.Model) -> aoci_gym.Policy:
    """Returns the policy that takes the better action. It updates in a tie, as in unseen states."""
    updates = q[..., UPDATE] >= q[..., IDLE]
    # The corner of the caps is visited too seldom to be learned, and idling there lasts for ever.
    updates[-1, -1] = True
    return aoci_gym.Policy(updates, axes=model.axes)


def report(model: aoci_gym.Model, learned: aoci_gym.Policy, figure_path: Path) -> None:
    """Prints the exact scores of the optimal and the learned policy, and saves a map of each."""
    figure, panels = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    policies = {"optimal": aoci_gym.solve(model).policy, "learned": learned}
    for panel, (name, policy) in zip(panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(model, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        print(
            f"{name}: cost {score.average_cost:.4f}, update rate {score.update_rate:.3f}, gap {gap}"
        )
        if score.trapped:
            print(score.trap_note)
        aoci_gym.plots.policy_map(policy, model, panel)
        context = panel.get_title()  # the charge, channel state and content that the map is for
        panel.set_title(f"{name}: gap {gap}\n{context}".strip())
    figure.suptitle("Blue updates and grey idles. Crosses mark mistakes in visited states.")
    figure.savefig(figure_path)


def main(*, settings: Annotated[Settings, Parameter(name="*")] = Settings()) -> None:
    """Train tabular Q-learning, and compare its policy with the optimal one."""
    model = aoci_gym.scenarios.model(settings.env)
    env = gym.make("AoCI-v0", **model.keywords())
    settings.out.mkdir(parents=True, exist_ok=True)
    q = learn(env, model.table_shape, settings)
    learned = greedy_policy(q, model)
    learned.save(settings.out / "policy.json")
    report(model, learned, settings.out / "policies.png")
    print(f"Wrote policy.json and policies.png in {settings.out}")


if __name__ == "__main__":
    App(default_command=main)()
