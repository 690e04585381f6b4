"""The parameters of one problem."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym import sources
from aoci_gym._util.checks import brief, real, unknown, whole
from aoci_gym.process import chains
from aoci_gym.process.parameters import Process

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

__all__ = ["Model"]

MAX_CAP = 2000
_MAX_COST = 10**15


@dataclass(frozen=True, init=False)
class Model:
    """A sensor, a lossy channel and a receiver. Frozen, validated and hashable.

    Args:
        source: A transition matrix, or "equiprobable:M", "walk:M,p_forward" or "sticky:M,p_stay".
        p_success: The chance that an update is delivered.
        update_cost: The cost of one update.
        weight: The weight of the update cost against the AoCI.
        max_aoci: The cap of the AoCI.
        max_aoi: The cap of the AoI. Defaults to `max_aoci`.
        observe_content: Add the last received value to the observation.
    """

    source: str | tuple[tuple[float, ...], ...]
    p_success: float
    update_cost: float
    weight: float
    max_aoci: int
    max_aoi: int
    observe_content: bool

    def __init__(
        self,
        source: str | ArrayLike = "equiprobable:2",
        p_success: float = 0.9,
        update_cost: float = 12,
        weight: float = 1,
        max_aoci: int = 100,
        max_aoi: int | None = None,
        observe_content: bool = False,
        **misspelt: None,
    ) -> None:
        for keyword in misspelt:
            raise TypeError(unknown("keyword", keyword, [field.name for field in fields(self)]))
        if not isinstance(observe_content, bool | np.bool_):
            raise ValueError(f"observe_content must be True or False, not {brief(observe_content)}")
        vars(self).update(
            p_success=real("p_success", p_success, 0, 1),
            update_cost=real("update_cost", update_cost, 0, _MAX_COST),
            weight=real("weight", weight, 0, _MAX_COST),
            max_aoci=whole("max_aoci", max_aoci, 1, MAX_CAP),
            max_aoi=whole("max_aoi", max_aoci if max_aoi is None else max_aoi, 1, MAX_CAP),
            observe_content=bool(observe_content),
            matrix=sources.matrix_of(source),
        )
        if not isinstance(source, str):
            source = tuple(map(tuple, np.asarray(source, dtype=float).tolist()))
        vars(self)["source"] = source
        if observe_content:
            chains.check_size(self.max_aoci, self.max_aoi, self.n_values)

    @cached_property
    def matrix(self) -> np.ndarray:
        """The source's transition matrix, read-only, with rows normalised."""
        return sources.matrix_of(self.source)

    @property
    def n_values(self) -> int:
        """The number of values that the source takes."""
        return len(self.matrix)

    @property
    def table_shape(self) -> tuple[int, ...]:
        """The shape of a table indexed by the observation. Row and column 0 are padding."""
        ages = (self.max_aoci + 1, self.max_aoi + 1)
        return (*ages, self.n_values) if self.observe_content else ages

    def states(self) -> np.ndarray:
        """Every observation, one a row, in the order that `transitions` uses."""
        aoci, aoi, *content = self.table_shape
        states = np.indices((aoci - 1, aoi - 1, *content), dtype=np.int64)
        states[:2] += 1
        return np.ascontiguousarray(states.reshape(len(states), -1).T)

    def transitions(self) -> tuple[tuple["csr_matrix", "csr_matrix"], np.ndarray]:
        """The decision process for other solvers: `(idle, update), costs`.

        `idle` and `update` are sparse transition matrices over `states()`, and `costs` is indexed
        by state and action. Like `solve`, it warns if the observation is not a Markov state.
        """
        self.process.warn_if_inexact()
        return chains.to_sparse(self.process.chain(self.observe_content))

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, tuple(self.keywords().values())

    def keywords(self) -> dict[str, Any]:
        """What `Model(...)` or `gym.make` needs to make this model again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def process(self) -> Process:
        """The arrays that the package itself works on. Internal."""
        price = self.weight * self.update_cost
        return Process(
            self.matrix, self.p_success, price, self.max_aoci, self.max_aoi, self.observe_content
        )
