"""Copy this file to score an agent of your own.

Run it as it is, or enter it in the benchmark from this folder:

    aoci bench --agent custom_agent:train --set gamma=0.95
"""

from collections import defaultdict
from collections.abc import Callable

import gymnasium as gym
import numpy as np
from cyclopts import App

import aoci_gym


def train(
    env: gym.Env,
    steps: int,
    seed: int,
    alpha: float = 0.02,
    gamma: float = 0.9,
    epsilon: float = 0.4,
) -> Callable[[np.ndarray], int]:
    """Q-learning that looks at the AoCI alone. Replace it with your own method."""
    if isinstance(env.observation_space, gym.spaces.Box):
        raise ValueError("this agent reads the AoCI, which a Box id encodes: use the plain id")
    rng = np.random.default_rng(seed)
    q: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])  # q[aoci][action]

    def policy(observation: np.ndarray) -> int:
        aoci = observation[0]
        idle_value, update_value = q[aoci]
        return int(update_value >= idle_value)

    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        action = int(rng.integers(2)) if rng.random() < epsilon else policy(observation)
        aoci = observation[0]
        observation, reward, _, truncated, _ = env.step(action)
        next_aoci = observation[0]
        # The task never ends, so the target bootstraps even when the time limit cuts in.
        target = float(reward) + gamma * max(q[next_aoci])
        q[aoci][action] += alpha * (target - q[aoci][action])
        if truncated:
            observation, _ = env.reset()
    return policy


def main(*, env: str = "AoCI-v0", steps: int = 200_000, seed: int = 0) -> None:
    """Train the agent on a scenario, and score it. A Box id stands for its plain twin."""
    model = aoci_gym.scenarios.model(env)
    policy = train(gym.make("AoCI-v0", **model.keywords()), steps, seed)
    score = aoci_gym.evaluate(model, policy)
    print(f"optimal cost {aoci_gym.solve(model).average_cost:.3f}")
    print(f"your cost    {score.horizon_cost:.3f} over the first 1,000 slots, gap {score.gap:.2%}")
    if score.trapped:
        print(score.trap_note)


if __name__ == "__main__":
    App(default_command=main)()
