"""The parameters of one problem."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym import sources
from aoci_gym._util.checks import check_float, check_int, short_repr, unknown_choice_message
from aoci_gym.process import chains, channels, penalties
from aoci_gym.process.modes import MAX_MODES
from aoci_gym.process.parameters import Process
from aoci_gym.process.penalties import MAX_COST, penalty_of

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

__all__ = ["Model"]

MAX_CAP = 2000
# The keywords that go beyond the paper, with the values at which they do not.
_AS_IN_THE_PAPER = {"channel": None, "battery": None, "p_harvest": None, "penalty": "aoci"}

# The keywords that take names such as "walk:4,0.2".
NAMED_KEYWORDS = {
    "source": sources.FAMILIES,
    "channel": channels.FAMILIES,
    "penalty": penalties.FAMILIES,
}

Matrix = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, init=False, repr=False)
class Model:
    """A sensor, a lossy channel and a receiver. Frozen, validated and hashable.

    Args:
        source: A transition matrix, or "equiprobable:M", "walk:M,p_forward" or "sticky:M,p_stay".
        p_success: The chance that an update is delivered: with a `channel`, one for each state.
        update_cost: The cost of one update.
        weight: The weight of the update cost against the penalty.
        max_aoci: The cap of the AoCI.
        max_aoi: The cap of the AoI. Defaults to `max_aoci`.
        observe_content: Add the last received value to the observation.
        channel: A transition matrix of channel states, or "bursty:p_fade,p_recover".
        battery: How many updates the battery holds.
        p_harvest: With a `battery`, the chance of gaining one charge in a slot.
        penalty: What a slot costs beside the update: "aoci", "aoi", "power:k", "deadline:d", or
            a table with a cost for each AoCI from 1 to `max_aoci`.
    """

    source: str | Matrix
    p_success: float | tuple[float, ...]
    update_cost: float
    weight: float
    max_aoci: int
    max_aoi: int
    observe_content: bool
    channel: str | Matrix | None
    battery: int | None
    p_harvest: float | None
    penalty: str | tuple[float, ...]

    def __init__(
        self,
        source: str | ArrayLike = "equiprobable:2",
        p_success: float | ArrayLike = 0.9,
        update_cost: float = 12,
        weight: float = 1,
        max_aoci: int = 100,
        max_aoi: int | None = None,
        observe_content: bool = False,
        channel: str | ArrayLike | None = None,
        battery: int | None = None,
        p_harvest: float | None = None,
        penalty: str | ArrayLike = "aoci",
        **misspelt: None,
    ) -> None:
        for keyword in misspelt:
            choices = unknown_choice_message(
                "keyword", keyword, [field.name for field in fields(self)]
            )
            # Python's own words come first: TorchRL looks for them, and then tries again.
            raise TypeError(f"Model() got an unexpected keyword argument {keyword!r}: {choices}")
        if not isinstance(observe_content, bool | np.bool_):
            raise ValueError(
                f"observe_content must be True or False, not {short_repr(observe_content)}"
            )
        update_cost = check_float("update_cost", update_cost, 0, MAX_COST)
        weight = check_float("weight", weight, 0, MAX_COST)
        max_aoci = check_int("max_aoci", max_aoci, 1, MAX_CAP)
        moves = channels.matrix_of(channel)
        process = Process(
            sources.matrix_of(source),
            moves,
            channels.success_chances(p_success, len(moves)),
            *_battery(battery, p_harvest),
            chains.Costs(*penalty_of(penalty, max_aoci), weight * update_cost),
            max_aoci,
            check_int("max_aoi", max_aoci if max_aoi is None else max_aoi, 1, MAX_CAP),
            bool(observe_content),
        )
        _check_size(process)
        vars(self).update(
            source=_hashable(source),
            p_success=process.p_success[0] if channel is None else process.p_success,
            update_cost=update_cost,
            weight=weight,
            max_aoci=max_aoci,
            max_aoi=process.max_aoi,
            observe_content=process.observe_content,
            channel=_hashable(channel),
            battery=process.battery or None,
            p_harvest=process.p_harvest or None,
            penalty=_hashable(penalty),
            _process=process,
        )
        sizes = self._sizes()
        vars(self).update(_axes=tuple(sizes), _table_shape=tuple(sizes.values()))

    @property
    def process(self) -> Process:
        """The arrays that the package itself works on. Internal."""
        return vars(self)["_process"]

    @property
    def matrix(self) -> np.ndarray:
        """The source's transition matrix, read-only, with rows normalised."""
        return self.process.matrix

    @property
    def n_values(self) -> int:
        """The number of values that the source takes."""
        return len(self.matrix)

    @property
    def axes(self) -> tuple[str, ...]:
        """What an observation holds: "aoci", "aoi", and any of "content", "channel", "charge"."""
        return vars(self)["_axes"]

    @property
    def table_shape(self) -> tuple[int, ...]:
        """The shape of a table indexed by the observation. Row and column 0 are padding."""
        return vars(self)["_table_shape"]

    def states(self) -> np.ndarray:
        """Every observation, one a row, in the order that `transitions` uses."""
        aoci, aoi, *others = self.table_shape
        states = np.indices((aoci - 1, aoi - 1, *others), dtype=np.int64)
        states[:2] += 1
        return np.ascontiguousarray(states.reshape(len(states), -1).T)

    def transitions(self) -> tuple[tuple["csr_matrix", "csr_matrix"], np.ndarray]:
        """The decision process for other solvers: `(idle, update), costs`.

        `idle` and `update` are sparse transition matrices over `states()`, and `costs` is indexed
        by state and action. Like `solve`, it warns if the observation is not a Markov state.
        """
        from aoci_gym.process.export import to_sparse

        self.process.warn_if_inexact()
        return to_sparse(self.process.chain(self.observe_content))

    def keywords(self) -> dict[str, Any]:
        """What `Model` or `gym.make` needs to make this model again. Those that go beyond the
        paper are there only where they are used."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        unused = [name for name, usual in _AS_IN_THE_PAPER.items() if values[name] == usual]
        return {name: value for name, value in values.items() if name not in unused}

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{key}={value!r}' for key, value in self.keywords().items())})"

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, tuple(getattr(self, field.name) for field in fields(self))

    def _sizes(self) -> dict[str, int]:
        sizes = {"aoci": self.max_aoci + 1, "aoi": self.max_aoi + 1}
        if self.observe_content:
            sizes["content"] = self.n_values
        if self.channel is not None:
            sizes["channel"] = len(self.process.channel)
        if self.battery is not None:
            sizes["charge"] = self.battery + 1
        return sizes


def non_paper_keywords(model: Model) -> dict[str, Any]:
    """The keywords by which a model goes beyond the paper's."""
    return {key: value for key, value in model.keywords().items() if key in _AS_IN_THE_PAPER}


def require_paper_model(model: Model, what: str, mend: str) -> None:
    if used := non_paper_keywords(model):
        named = ", ".join(f"{key}={short_repr(value)}" for key, value in used.items())
        raise ValueError(f"{what} covers the paper's model only, not {named}: {mend}")


def _battery(battery: Any, p_harvest: Any) -> tuple[int, float]:
    if battery is None and p_harvest is None:
        return 0, 0.0
    if battery is None:
        raise ValueError(
            f"p_harvest={short_repr(p_harvest)} needs a battery: add one, such as battery=4"
        )
    battery = check_int("battery", battery, 1, MAX_MODES - 1)
    if p_harvest is None:
        raise ValueError(
            f"battery={battery} needs p_harvest, the chance of gaining a charge in a slot: add "
            "one, such as p_harvest=0.1"
        )
    if check_float("p_harvest", p_harvest, 0, 1) == 0:
        raise ValueError("p_harvest must be above 0, not 0: the battery would never recharge")
    return battery, float(p_harvest)


def _check_size(process: Process) -> None:
    if process.n_modes > MAX_MODES:
        raise ValueError(
            f"{len(process.channel)} channel states and battery={process.battery} make "
            f"{process.n_modes:,} modes, and the limit is {MAX_MODES}: lower either"
        )
    contents = process.n_values if process.observe_content else 1
    chains.check_size(process.max_aoci, process.max_aoi, contents, process.n_modes)


def _hashable(given: Any) -> Any:
    """A name as it is, and an array as tuples."""
    if given is None or isinstance(given, str):
        return given
    rows = np.asarray(given, dtype=float).tolist()
    return tuple(tuple(row) if isinstance(row, list) else row for row in rows)
