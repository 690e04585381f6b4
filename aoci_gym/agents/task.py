"""All that a learner is given: neither the model nor any score."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import gymnasium as gym
import numpy as np

from aoci_gym.agents.experience import Experience
from aoci_gym.agents.simulators.compiled import CompiledSimulator

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


@dataclass(frozen=True)
class TrainingTask:
    """One training run, as the learner sees it.

    A learner makes the simulator that suits it. Every step on one counts towards the run's regret.
    It may reset and step a simulator, but must not look inside it or read `info["stale"]`.

    Attributes:
        budget: The number of steps to take.
        checkpoints: The step counts at which to submit a policy. The last is the budget.
        axes: The name of each entry of an observation, such as ("aoci", "aoi").
        table_shape: The shape of a table that is indexed by the observation.
        make_env: Returns a Gymnasium environment with the usual time limit.
        make_vec_env: Returns that many copies of it, as Stable-Baselines3's `VecEnv`.
        make_compiled_simulator: Returns a simulator for a numba kernel to step.
        submit_policy: Takes a table that is True where the policy updates, and the learner's
            experience, from which the trap guard amends the table. With None for the experience,
            the table is scored as it is. The last policy submitted is the run's result.
    """

    budget: int
    checkpoints: tuple[int, ...]
    axes: tuple[str, ...]
    table_shape: tuple[int, ...]
    make_env: Callable[[], gym.Env]
    make_vec_env: Callable[[int], "VecEnv"]
    make_compiled_simulator: Callable[[], CompiledSimulator]
    submit_policy: Callable[[np.ndarray, Experience | None], None]
