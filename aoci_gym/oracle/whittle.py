"""Whittle's index of every state."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aoci_gym.adapters.models import model_of
from aoci_gym.exact.indices import whittle
from aoci_gym.process.chains import context_last


@dataclass(frozen=True, eq=False)
class WhittleIndex:
    """What an update is worth in each state.

    Attributes:
        table: Indexed by the observation: the least extra price of an update, beyond the model's
            own, at which idling is as good as updating. It can be negative. It is NaN where the AoI
            is above an uncapped AoCI, which cannot occur, and -∞ where idling is as good at any
            price, as on an empty battery.
        indexable: Whether every reachable state, once it idles, does so at all higher prices.
        witness: Otherwise, an observation that turns back to updating as the price rises.
    """

    table: np.ndarray = field(repr=False)
    indexable: bool
    witness: tuple[int, ...] | None


def whittle_index(model: Any) -> WhittleIndex:
    """The exact indices of a `Model`, a scenario's id or an environment, and their test.

    The work grows with the square of the states.
    """
    model = model_of(model)
    model.process.require_exact("an index")
    indices, state = whittle(model.process.observed_chain())
    witness = None
    if state is not None:
        context, *ages = state
        witness = (*ages, *map(int, np.unravel_index(context, model.table_shape[2:] or 1)))
        witness = witness[: len(model.axes)]
    return WhittleIndex(context_last(indices, model.table_shape), state is None, witness)
