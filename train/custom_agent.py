"""Copy this file to score an agent of your own.

Run it as it is, or enter it in the benchmark from this folder:

    aoci bench --agent custom_agent:train
"""

from collections import defaultdict
from collections.abc import Callable

import gymnasium as gym
import numpy as np

import aoci_gym

STEP_SIZE = 0.02
DISCOUNT = 0.9
EXPLORATION = 0.4


def train(env: gym.Env, steps: int, seed: int) -> Callable[[np.ndarray], int]:
    """Q-learning that looks at the AoCI alone. Replace it with your own method."""
    rng = np.random.default_rng(seed)
    q: dict[int, list[float]] = defaultdict(lambda: [0.0, 0.0])  # q[aoci][action]

    def policy(observation: np.ndarray) -> int:
        aoci = observation[0]
        idle_value, update_value = q[aoci]
        return int(update_value >= idle_value)

    observation, _ = env.reset(seed=seed)
    for _ in range(steps):
        action = int(rng.integers(2)) if rng.random() < EXPLORATION else policy(observation)
        aoci = observation[0]
        observation, reward, _, truncated, _ = env.step(action)
        next_aoci = observation[0]
        # The task never ends, so the target bootstraps even when the time limit cuts in.
        target = float(reward) + DISCOUNT * max(q[next_aoci])
        q[aoci][action] += STEP_SIZE * (target - q[aoci][action])
        if truncated:
            observation, _ = env.reset()
    return policy


if __name__ == "__main__":
    env = gym.make("AoCI-v0")
    score = aoci_gym.evaluate(env, train(env, steps=200_000, seed=0))
    print(f"optimal cost {aoci_gym.solve(env).average_cost:.3f}")
    print(f"your cost    {score.horizon_cost:.3f} over the first 1,000 slots, gap {score.gap:.2%}")
    if score.trapped:
        print(score.trap_note)
