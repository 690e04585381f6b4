"""The environments behind `gym.make("AoCIMO-v0")` and `gym.make("AoCIMOBox-v0")`."""

from typing import Any, NoReturn

import gymnasium as gym
import numpy as np

from aoci_gym.envs.box import AoCIBoxEnv
from aoci_gym.envs.single import AoCIEnv
from aoci_gym.model import Model
from aoci_gym.process.slot import slot_cost


class AoCIMOEnv(AoCIEnv):
    """`AoCIEnv` with two objectives, as in MO-Gymnasium. One seed gives both the same trajectory.

    ## Reward
    The array `[-penalty, -weight * update_cost * sent]`, whose sum is the reward of `AoCIEnv`.
    `reward_space` bounds it, and `reward_dim` is 2.

    ## Arguments
    Those of `AoCIEnv`. An update must have a price.
    """

    reward_dim = 2

    def __init__(self, render_mode: str | None = None, **keywords: Any) -> None:
        super().__init__(render_mode, **keywords)
        require_price(self.model)
        costs = self.model.process.costs
        least_penalty = costs.penalty[1:].min() + costs.aoi_weight
        self.reward_space = gym.spaces.Box(
            low=-np.array([costs.greatest_penalty(self.model.max_aoi), costs.price]),
            high=0.0 - np.array([least_penalty, 0]),
            dtype=np.float64,
        )

    def step(self, action: Any) -> tuple[np.ndarray, Any, bool, bool, dict[str, Any]]:
        before: Any = self.state
        observation, _, terminated, truncated, info = super().step(action)
        aoci, aoi = before[:2]
        costs = np.array([slot_cost(self.law, aoci, aoi, False), self.law.price * info["sent"]])
        return observation, 0.0 - costs, terminated, truncated, info

    def pareto_front(self, gamma: float, tolerance: float = 1e-9) -> list[np.ndarray]:
        """Returns the corners of the convex front of expected discounted returns, from the start.

        They run from never updating to the least penalty. The returns know no time limit.

        Args:
            gamma: The discount, from 0 to below 1.
            tolerance: A corner is left out if its penalty is within this share of the line through
                the others. Raise it for a model with a battery, which has very many.

        Raises:
            ValueError: If the observation is not a Markov state.
        """
        from aoci_gym.exact.pareto import DiscountedCurve  # `gym.make` must not load SciPy

        return list(DiscountedCurve(self.model.process, gamma).front(tolerance))


class AoCIMOBoxEnv(AoCIMOEnv, AoCIBoxEnv):
    """`AoCIMOEnv` with the float observations of `AoCIBoxEnv`."""


def require_price(model: Model) -> None:
    """Raises ValueError if updates are free, which leaves one objective."""
    if model.process.costs.price == 0:
        name = "update_cost" if model.update_cost == 0 else "weight"
        raise ValueError(
            f"with {name}=0 the second objective is always 0: pass a positive {name}, such as 1"
        )


def refuse_vector_env(**_: Any) -> NoReturn:
    """Stands in for a vector environment, since Gymnasium's own hold one reward for each copy."""
    raise ValueError(
        "gym.make_vec cannot hold two objectives: use MOSyncVectorEnv or MOAsyncVectorEnv of "
        "mo_gymnasium.wrappers.vector"
    )
