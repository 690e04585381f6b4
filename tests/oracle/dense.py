"""A policy on the dense matrices of `tests.reference`."""

import numpy as np
from hypothesis import strategies as st

from tests import reference

# What the entries of a random table are drawn from: mostly idling, mostly updating, or stochastic.
LEVELS = st.sampled_from([(0, 1), (0, 0, 0, 1), (0, 1, 1, 1), (0, 0.3, 1), (0,)])


class DenseProcess:
    """A model's process, whose states have the content unless `content` is False."""

    def __init__(self, model, content=True):
        self.model = model
        self.states, self.moves, self.costs = reference.process(model, content)
        observations = [reference.observed(model, state) for state in self.states]
        self.index = tuple(np.transpose(observations))  # of each state, in a table

    def follow(self, table):
        """Returns a table's chances[state, action], and its transition matrix."""
        chances = np.column_stack([1 - table[self.index], table[self.index]])
        return chances, np.einsum("sa,ast->st", chances, self.moves)

    def visits(self, table, horizon):
        """Returns the expected share of the first slots in each state."""
        _, matrix = self.follow(table)
        mass = reference.start(self.model, self.states)
        total = np.zeros(len(mass))
        for _ in range(horizon):
            total += mass
            mass = mass @ matrix
        return total / horizon

    def by_observation(self, amounts):
        """Returns a table with the sum of amounts[state] for each observation."""
        table = np.zeros(self.model.table_shape)
        np.add.at(table, self.index, amounts)
        return table
