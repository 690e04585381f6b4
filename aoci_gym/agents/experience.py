"""What a learner has observed of its own steps."""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym.agents.costs import empty_cost_table

# The outcomes of an update. Each equals the number of ages that it resets to 1.
LOST = 0
REPEAT = 1
CHANGE = 2
N_OUTCOMES = 3


class Transitions(NamedTuple):
    """A batch of steps, one in each row."""

    observations: np.ndarray
    actions: np.ndarray
    rewards: np.ndarray
    next_observations: np.ndarray

    def sent(self, axes: tuple[str, ...]) -> np.ndarray:
        """Returns 1 for each step that sent an update, and else 0. An empty battery sends none."""
        actions = self.actions.astype(int)
        if "charge" not in axes:
            return actions
        charges = self.observations[:, axes.index("charge")]
        return np.where(charges > 0, actions, 0)


class Experience(NamedTuple):
    """The summary of a learner's steps that the trap guard reads.

    Attributes:
        costs: The latest cost seen, by [AoCI, AoI, sent].
        outcomes: The number of updates sent, by [AoI, context, outcome]. The context is the
            observation's entries after the two ages, flattened into one index.
        axes: The name of each entry of an observation.
        table_shape: The shape of a table that is indexed by the observation.
    """

    costs: np.ndarray
    outcomes: np.ndarray
    axes: tuple[str, ...]
    table_shape: tuple[int, ...]

    @classmethod
    def empty(cls, axes: tuple[str, ...], table_shape: tuple[int, ...]) -> "Experience":
        """Returns the experience of a learner that has taken no step."""
        _, n_aois, *context_shape = table_shape
        outcomes = np.zeros((n_aois, math.prod(context_shape), N_OUTCOMES), dtype=np.int64)
        return cls(empty_cost_table(table_shape), outcomes, axes, table_shape)

    def record(self, transitions: Transitions) -> None:
        """Adds a batch of steps."""
        aoci, aoi, *context = transitions.observations.T
        sent = transitions.sent(self.axes)
        self.costs[aoci, aoi, sent] = -transitions.rewards

        next_ages = transitions.next_observations[:, :2]
        outcome = np.count_nonzero(next_ages == 1, axis=1)
        unflattened = self.outcomes.reshape(*self.table_shape[1:], N_OUTCOMES)  # shares memory
        np.add.at(unflattened, (aoi, *context, outcome), sent)
