"""A policy as a table, and its file format."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util import files
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.model import MAX_CAP, Model
from aoci_gym.policies import axes as naming
from aoci_gym.policies import tables
from aoci_gym.process.chains import MAX_CELLS

_KIND, _VERSION = "policy", 2
ON_CHANGE = "on-change"  # the kind of file that `aoci trace` saves for that rule
_OF_VERSION_1 = (*naming.AGES, "content")


class Policy:
    """The chance of updating in every state.

    Args:
        table: Probabilities indexed by the observation, `table[aoci, aoi, ...]`. Row and column 0
            are padding. The policy ignores what its table has no axis for.
        any_caps: Let ages beyond the table use its last row or column, so that the policy fits
            every model. Otherwise it fits only the caps that its shape implies.
        metadata: Anything that JSON can hold, saved and loaded with the table.
        seed: Seeds the draws of a stochastic table.
        axes: The names of the table's axes, as in `Model.axes`. Without them, the axes are the
            observation's first ones, and a lone third axis is saved as the content.
    """

    def __init__(
        self,
        table: ArrayLike,
        *,
        any_caps: bool = False,
        metadata: dict[str, Any] | None = None,
        seed: int | None = None,
        axes: Sequence[str | None] | None = None,
    ) -> None:
        self.table = tables.checked(table)
        self.axes = naming.checked(axes, self.table.ndim)
        self.any_caps = any_caps
        self.metadata = dict(metadata or {})
        self._rng = np.random.default_rng(seed) if self.table.dtype.kind == "f" else None

    def __call__(self, observation: ArrayLike) -> Any:
        """The action for one observation, or an array of actions for a batch."""
        actions = self.predict(observation)[0]
        return actions if actions.ndim else int(actions)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, Any]:
        """As in Stable-Baselines3. `deterministic` takes the likelier action, unless the policy
        has a `max_update_rate` in its metadata, which it keeps to only by its draws."""
        chance = self.table[self._index(np.asarray(observation))]
        if self._rng is None or (deterministic and "max_update_rate" not in self.metadata):
            return np.asarray(chance >= 0.5, dtype=np.int64), state
        return np.asarray(self._rng.random(chance.shape) < chance, dtype=np.int64), state

    def save(self, path: files.PathLike) -> None:
        """Write the policy as JSON, atomically."""
        files.write_json(path, to_document(self))

    @classmethod
    def load(cls, path: files.PathLike) -> "Policy":
        """Read what `save` wrote."""
        read = from_document(files.read_json(path), path)
        return cls(read.table, any_caps=read.any_caps, metadata=read.metadata, axes=read.axes)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Policy)
            and self.any_caps == other.any_caps
            and np.array_equal(self.table, other.table)
            and (self.axes == other.axes or None in (*self.axes, *other.axes))
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """One that was pickled by an older release has no axes."""
        vars(self).update({"axes": _OF_VERSION_1[: state["table"].ndim]} | state)

    def __repr__(self) -> str:
        kept = slice(2 * bool(self.any_caps), None)
        described = naming.describe(self.axes[kept], self.table.shape[kept])
        return f"<Policy for {', '.join(filter(None, ['any caps' * self.any_caps, described]))}>"

    def _index(self, observation: np.ndarray) -> tuple[np.ndarray, ...]:
        places = naming.likely_places(self.axes, observation.shape[-1] if observation.ndim else 0)
        if places is not None:
            entries = observation[..., places]
            index = entries.astype(np.int64)
            sound = (index == entries).all() and (index >= (1, 1, 0, 0, 0)[: len(places)]).all()
            if self.any_caps:
                index[..., :2] = np.minimum(index[..., :2], np.subtract(self.table.shape[:2], 1))
            if sound and (index < self.table.shape).all():
                return tuple(index[..., axis] for axis in range(self.table.ndim))
        raise ValueError(
            f"{short_repr(observation)} is not an observation for {self!r}: "
            "pass the environment's own, "
            "before any wrapper, or just the entries that the table has axes for"
        )


def table_for(policy: Policy, model: Model) -> np.ndarray:
    """The table at the model's caps, indexed by the observation as far as the policy reads it."""
    table, shape = policy.table, model.table_shape
    own = (shape if policy.any_caps else table.shape)[:2] + table.shape[2:]
    places = naming.places(policy.axes, model.axes)
    if places is None or own != tuple(shape[place] for place in places):
        raise ValueError(
            f"the policy is for {naming.describe(policy.axes, own)}, but the model has "
            f"{naming.describe(model.axes, shape)}: give the model the policy's settings, "
            f"or use Policy(table, axes=model.axes) with a table of shape {shape}"
        )
    if policy.any_caps:
        table = tables.stretch(table, model.max_aoci, model.max_aoi)
    skipped = tuple(place for place in range(places[-1]) if place not in places)
    if not skipped:
        return table
    return np.broadcast_to(np.expand_dims(table, skipped), shape[: places[-1] + 1])


def policy_for(model: Model, table: ArrayLike) -> Policy:
    """A table that is indexed by the model's observation, or its first entries, as a policy."""
    return Policy(table, axes=model.axes[: np.ndim(table)])


def solved_policy(model: Model, table: np.ndarray) -> Policy:
    """The solver's own int8 table. Checking and copying it would be a tenth of a small solve."""
    policy = Policy.__new__(Policy)
    table.flags.writeable = False
    vars(policy).update(table=table, axes=model.axes, any_caps=False, metadata={}, _rng=None)
    return policy


def to_document(policy: Policy) -> dict[str, Any]:
    """Version 1 where it can say the same, so that older releases read it."""
    max_aoci, max_aoi = (None if policy.any_caps else n - 1 for n in policy.table.shape[:2])
    body = {"max_aoci": max_aoci, "max_aoi": max_aoi, "metadata": policy.metadata}
    table = (policy.table if policy.any_caps else tables.trim(policy.table)).tolist()
    if policy.axes[2:] in ((), ("content",), (None,)):
        return files.add_header(_KIND, 1, {**body, "table": table})
    return files.add_header(_KIND, _VERSION, {"axes": policy.axes, **body, "table": table})


def from_document(document: Any, origin: files.PathLike) -> Policy:
    if isinstance(document, dict) and document.get("format") == f"aoci-gym/{ON_CHANGE}":
        raise ValueError(
            f"{origin} is an on-change rule, which needs a reading in every slot and is no table "
            "of ages: aoci trace scores it on its log, and saves a table if you leave out "
            "--reading-cost"
        )
    body = files.strip_header(document, _KIND, _VERSION, origin)
    try:
        table = tables.checked(body["table"])
        axes = _OF_VERSION_1[: table.ndim] if document["version"] == 1 else tuple(body["axes"])
        any_caps = body["max_aoci"] is None and body["max_aoi"] is None
        if not any_caps:
            caps = [
                check_int(cap, body[cap], size - 1, MAX_CAP)
                for cap, size in zip(("max_aoci", "max_aoi"), table.shape, strict=False)
            ]
            if (cells := math.prod((*caps, *table.shape[2:]))) > MAX_CELLS:
                raise ValueError(f"its table would have {cells:,} cells, of at most {MAX_CELLS:,}")
            table = tables.stretch(table, *caps)
        return Policy(table, any_caps=any_caps, metadata=body["metadata"], axes=axes)
    except (KeyError, TypeError, ValueError) as error:
        raise files.damaged_file_error(origin, error) from None
