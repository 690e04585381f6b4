"""What the public functions accept and return, for type checkers and editors."""

from collections.abc import Callable
from typing import Any, Protocol

import gymnasium as gym
from numpy.typing import ArrayLike

from aoci_gym.model import Model
from aoci_gym.policies import Policy


class SB3VecEnv(Protocol):
    """A vector environment of Stable-Baselines3, which is an optional dependency."""

    def step_wait(self) -> Any: ...


class SupportsPredict(Protocol):
    """An agent with the `predict` of Stable-Baselines3."""

    def predict(self, *args: Any, **kwargs: Any) -> Any: ...


class HasPolicy(Protocol):
    """A `Solution`, a `Run`, or one of Tianshou's algorithms."""

    @property
    def policy(self) -> Any: ...


EnvLike = gym.Env | gym.vector.VectorEnv | SB3VecEnv
"""A single or a vector environment, wrapped or not."""

ModelLike = Model | str | EnvLike
"""A `Model`, a scenario's id, or an environment made from one."""

AgentLike = Callable[..., Any] | SupportsPredict | HasPolicy
"""A function of the observation, a torch module, or an agent of an RL library."""

PolicyLike = Policy | ArrayLike | AgentLike
"""A `Policy`, a table of update probabilities, or an agent."""

Curve = list[tuple[int, float | None]]
"""The steps taken and the gap, at each checkpoint of a run. The gap is None if θ is 0."""
