"""`Model`: the parameters of one sensor's problem."""

from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym import sources
from aoci_gym._util.checks import check_float, check_int, short_repr, unknown_choice_message
from aoci_gym.process import chains, channels, penalties
from aoci_gym.process.modes import MAX_MODES
from aoci_gym.process.parameters import Process
from aoci_gym.process.penalties import MAX_COST, check_penalty

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

__all__ = ["Model"]

MAX_CAP = 2000

# The keywords that go beyond the paper, each with the value that gives the paper's model.
_PAPER_VALUES = {"channel": None, "battery": None, "p_harvest": None, "penalty": "aoci"}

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

    Raises:
        ValueError: If a value is not valid, or the model is too large to solve.
        TypeError: If a keyword is unknown.

    Example:
        >>> from aoci_gym import Model
        >>> model = Model("walk:4,0.2", p_success=0.8, max_aoci=20, battery=3, p_harvest=0.1)
        >>> model.axes
        ('aoci', 'aoi', 'charge')
        >>> model.table_shape
        (21, 21, 4)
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

    if TYPE_CHECKING:  # hidden from `dataclass`, which would make it a field
        _process: Process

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
        _reject_unknown_keywords(misspelt)
        if not isinstance(observe_content, bool | np.bool_):
            raise ValueError(
                f"observe_content must be True or False, not {short_repr(observe_content)}"
            )
        update_cost = check_float("update_cost", update_cost, 0, MAX_COST)
        weight = check_float("weight", weight, 0, MAX_COST)
        max_aoci = check_int("max_aoci", max_aoci, 1, MAX_CAP)
        max_aoi = max_aoci if max_aoi is None else check_int("max_aoi", max_aoi, 1, MAX_CAP)
        channel_matrix = channels.matrix_of(channel)
        source_matrix = sources.matrix_of(source)
        p_success_by_state = channels.check_p_success(p_success, len(channel_matrix))
        battery, p_harvest = _check_battery(battery, p_harvest)
        penalty_by_aoci, aoi_weight = check_penalty(penalty, max_aoci)
        process = Process(
            matrix=source_matrix,
            channel=channel_matrix,
            p_success=p_success_by_state,
            battery=battery or 0,
            p_harvest=p_harvest or 0.0,
            costs=chains.Costs(penalty_by_aoci, aoi_weight, price=weight * update_cost),
            max_aoci=max_aoci,
            max_aoi=max_aoi,
            observe_content=bool(observe_content),
        )
        _check_size(process)

        attributes = {
            "source": _hashable(source),
            "p_success": p_success_by_state[0] if channel is None else p_success_by_state,
            "update_cost": update_cost,
            "weight": weight,
            "max_aoci": max_aoci,
            "max_aoi": max_aoi,
            "observe_content": process.observe_content,
            "channel": _hashable(channel),
            "battery": battery,
            "p_harvest": p_harvest,
            "penalty": _hashable(penalty),
            "_process": process,
        }
        for name, value in attributes.items():
            object.__setattr__(self, name, value)  # the class is frozen

    @property
    def process(self) -> Process:
        """The arrays that the package itself works on. Internal."""
        return self._process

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
        """The observation's entries, from "aoci", "aoi", "content", "channel" and "charge"."""
        return tuple(self._axis_sizes())

    @property
    def table_shape(self) -> tuple[int, ...]:
        """The shape of a table indexed by the observation. Row and column 0 are padding."""
        return tuple(self._axis_sizes().values())

    def states(self) -> np.ndarray:
        """Returns every observation, one a row, in the order that `transitions` uses.

        Example:
            >>> from aoci_gym import Model
            >>> Model(max_aoci=2).states().tolist()
            [[1, 1], [1, 2], [2, 1], [2, 2]]
        """
        shape = (self.max_aoci, self.max_aoi, *self.table_shape[2:])
        entries = np.indices(shape, dtype=np.int64).reshape(len(shape), -1)
        entries[:2] += 1  # the ages start at 1
        return np.ascontiguousarray(entries.T)

    def transitions(self) -> tuple[tuple["csr_matrix", "csr_matrix"], np.ndarray]:
        """Returns the decision process as matrices, for other solvers.

        Like `solve`, it warns if the observation is not a Markov state.

        Returns:
            `(idle, update), costs`. The first two are SciPy's sparse transition matrices over
            `states()`, and `costs` is indexed by state and action.

        Example:
            >>> from aoci_gym import Model
            >>> (idle, update), costs = Model(max_aoci=2).transitions()
            >>> idle.shape, costs[0].tolist()
            ((4, 4), [1.0, 13.0])
        """
        # Imported here, since `import aoci_gym` must not load SciPy.
        from aoci_gym.process.export import to_sparse

        self.process.warn_if_not_markov()
        return to_sparse(self.process.chain(content=self.observe_content))

    def keywords(self) -> dict[str, Any]:
        """Returns the keywords with which `Model` or `gym.make` makes this model again.

        Those that go beyond the paper are included only where the model uses them.

        Example:
            >>> from aoci_gym import Model
            >>> model = Model(p_success=0.5)
            >>> Model(**model.keywords()) == model
            True
        """
        keywords = {field.name: getattr(self, field.name) for field in fields(self)}
        for name, paper_value in _PAPER_VALUES.items():
            if keywords[name] == paper_value:
                del keywords[name]
        return keywords

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value!r}" for name, value in self.keywords().items())
        return f"Model({arguments})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickles the arguments alone, and not the arrays that follow from them."""
        return Model, tuple(getattr(self, field.name) for field in fields(self))

    def _axis_sizes(self) -> dict[str, int]:
        """Returns the size of each axis of a table, by the axis's name."""
        sizes = {"aoci": self.max_aoci + 1, "aoi": self.max_aoi + 1}
        if self.observe_content:
            sizes["content"] = self.n_values
        if self.channel is not None:
            sizes["channel"] = len(self.process.channel)
        if self.battery is not None:
            sizes["charge"] = self.battery + 1
        return sizes


def non_paper_keywords(model: Model) -> dict[str, Any]:
    """Returns the keywords by which a model goes beyond the paper's."""
    return {name: value for name, value in model.keywords().items() if name in _PAPER_VALUES}


def require_paper_model(model: Model, what: str, hint: str) -> None:
    """Raises ValueError if the model goes beyond the paper's, which is all that `what` covers."""
    keywords = non_paper_keywords(model)
    if keywords:
        listed = ", ".join(f"{name}={short_repr(value)}" for name, value in keywords.items())
        raise ValueError(f"{what} covers the paper's model only, not {listed}: {hint}")


def _reject_unknown_keywords(unknown: dict[str, Any]) -> None:
    """Raises TypeError for the first of these keywords, if any, and suggests the nearest one."""
    if unknown:
        keyword = next(iter(unknown))
        hint = unknown_choice_message("keyword", keyword, [field.name for field in fields(Model)])
        # Python's own words come first: TorchRL looks for them, and then tries again.
        raise TypeError(f"Model() got an unexpected keyword argument {keyword!r}: {hint}")


def _check_battery(battery: Any, p_harvest: Any) -> tuple[int, float] | tuple[None, None]:
    """Returns the two keywords, checked. They are given together or not at all."""
    if battery is None and p_harvest is None:
        return None, None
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
    p_harvest = check_float("p_harvest", p_harvest, 0, 1)
    if p_harvest == 0:
        raise ValueError("p_harvest must be above 0, not 0: the battery would never recharge")
    return battery, p_harvest


def _check_size(process: Process) -> None:
    """Raises ValueError if the model has too many modes or states."""
    if process.n_modes > MAX_MODES:
        raise ValueError(
            f"{len(process.channel)} channel states and battery={process.battery} make "
            f"{process.n_modes:,} modes, and the limit is {MAX_MODES}: lower either"
        )
    n_contents = process.n_values if process.observe_content else 1
    chains.check_size(process.max_aoci, process.max_aoi, n_contents, process.n_modes)


def _hashable(given: Any) -> Any:
    """Returns a name or None as it is, and a vector or a matrix as tuples of floats."""
    if given is None or isinstance(given, str):
        return given
    rows = np.asarray(given, dtype=float).tolist()
    return tuple(tuple(row) if isinstance(row, list) else row for row in rows)
