"""`whittle_index`: Whittle's index of every state. `exact.indices` has the method."""

from dataclasses import dataclass, field

import numpy as np

from aoci_gym._types import ModelLike
from aoci_gym.adapters.models import model_of
from aoci_gym.exact.indices import whittle_indices
from aoci_gym.model import Model
from aoci_gym.process.chains import to_observation_layout


@dataclass(frozen=True, eq=False)
class WhittleIndex:
    """What an update is worth in each state. `whittle_index` returns one.

    Attributes:
        table: Indexed by the observation: the least extra price of an update, beyond the model's
            own, at which idling is as good as updating. It can be negative. It is NaN where the AoI
            is above an uncapped AoCI, which cannot occur, and -∞ where idling is as good at any
            price, as on an empty battery.
        indexable: Whether every reachable state, once it idles, does so at all higher prices.
        witness: If not, an observation that switches back to updating as the price rises.
    """

    table: np.ndarray = field(repr=False)
    indexable: bool
    witness: tuple[int, ...] | None


def whittle_index(model: ModelLike) -> WhittleIndex:
    """Returns the exact Whittle index of every state, and tests whether the model is indexable.

    The work grows with the square of the number of states.

    Args:
        model: A `Model`, a scenario's id or an environment.

    Raises:
        ValueError: If the observation is not a Markov state, or it would take over ten minutes.

    Example:
        >>> import aoci_gym
        >>> index = aoci_gym.whittle_index(aoci_gym.Model(update_cost=0, max_aoci=40))
        >>> print(index.indexable, index.table[5, 1].round(3))
        True 9.5
    """
    model = model_of(model)
    model.process.require_markov("an index")
    indices, witness = whittle_indices(model.process.observed_chain())
    return WhittleIndex(
        table=to_observation_layout(indices, model.table_shape),
        indexable=witness is None,
        witness=None if witness is None else _observation_of(model, witness),
    )


def _observation_of(model: Model, state: tuple[int, ...]) -> tuple[int, ...]:
    """Returns the observation of a kernel's state (k, Δ, δ)."""
    context, aoci, aoi = state
    context_entries = np.unravel_index(context, model.table_shape[2:])
    return (aoci, aoi, *(int(entry) for entry in context_entries))
