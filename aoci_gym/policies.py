"""Policies as tables, their file format, and the baselines."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util import files
from aoci_gym._util.checks import brief, real, whole
from aoci_gym.model import MAX_CAP, Model

__all__ = ["Policy", "periodic", "sample_at_change", "threshold", "zero_wait"]

_FORMAT = ("policy", 1)


class Policy:
    """The chance of updating in every state.

    Args:
        table: Probabilities indexed by the observation, `table[aoci, aoi]` or
            `table[aoci, aoi, content]`. Row and column 0 are padding.
        any_caps: Let ages beyond the table use its last row or column, so that the policy fits
            every model. Otherwise it fits only the caps that its shape implies.
        metadata: Anything that JSON can hold, saved and loaded with the table.
        seed: Seeds the draws of a stochastic table.
    """

    def __init__(
        self,
        table: ArrayLike,
        *,
        any_caps: bool = False,
        metadata: dict[str, Any] | None = None,
        seed: int | None = None,
    ) -> None:
        self.table = _checked(table)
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
        """As in Stable-Baselines3. `deterministic` takes the likelier action."""
        chance = self.table[self._index(np.asarray(observation))]
        if deterministic or self._rng is None:
            return np.asarray(chance >= 0.5, dtype=np.int64), state
        return np.asarray(self._rng.random(chance.shape) < chance, dtype=np.int64), state

    def save(self, path: files.PathLike) -> None:
        """Write the policy as JSON, atomically."""
        files.write_json(path, self._document())

    @classmethod
    def load(cls, path: files.PathLike) -> "Policy":
        """Read what `save` wrote."""
        return cls._from_document(files.read_json(path), path)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Policy)
            and self.any_caps == other.any_caps
            and np.array_equal(self.table, other.table)
        )

    def __repr__(self) -> str:
        return f"<Policy for {'any caps' if self.any_caps else _describe(self.table.shape)}>"

    def _index(self, observation: np.ndarray) -> tuple[np.ndarray, ...]:
        if observation.ndim and self.table.ndim <= observation.shape[-1] <= 3:
            index = observation[..., : self.table.ndim].astype(np.int64)
            sound = (index == observation[..., : self.table.ndim]).all()
            if self.any_caps:
                index[..., :2] = np.minimum(index[..., :2], np.subtract(self.table.shape[:2], 1))
            if (
                sound
                and ((index >= (1, 1, 0)[: self.table.ndim]) & (index < self.table.shape)).all()
            ):
                return tuple(index[..., axis] for axis in range(self.table.ndim))
        raise ValueError(
            f"{brief(observation)} is not an observation for {self!r}: "
            "pass the environment's own, before any wrapper"
        )

    def _table_for(self, model: Model) -> np.ndarray:
        """The table at the model's caps. It has a content axis only if the policy has."""
        table = _stretch(self.table, model.max_aoci, model.max_aoi) if self.any_caps else self.table
        if table.shape not in (model.table_shape, model.table_shape[:2]):
            raise ValueError(
                f"the policy is for {_describe(table.shape)}, but the model has "
                f"{_describe(model.table_shape)}: give the model the policy's settings, "
                f"or use a table of shape {model.table_shape}"
            )
        return table

    def _document(self) -> dict[str, Any]:
        max_aoci, max_aoi = (None if self.any_caps else n - 1 for n in self.table.shape[:2])
        body = {"max_aoci": max_aoci, "max_aoi": max_aoi, "metadata": self.metadata}
        table = self.table if self.any_caps else _trim(self.table)
        return files.seal(*_FORMAT, {**body, "table": table.tolist()})

    @classmethod
    def _from_document(cls, document: Any, origin: files.PathLike) -> "Policy":
        body = files.unseal(document, *_FORMAT, origin)
        try:
            table = _checked(body["table"])
            any_caps = body["max_aoci"] is None and body["max_aoi"] is None
            if not any_caps:
                caps = [
                    whole(cap, body[cap], size - 1, MAX_CAP)
                    for cap, size in zip(("max_aoci", "max_aoi"), table.shape, strict=False)
                ]
                table = _stretch(table, *caps)
            return cls(table, any_caps=any_caps, metadata=body["metadata"])
        except (KeyError, TypeError, ValueError) as error:
            raise files.damaged(origin, error) from None


@dataclass(frozen=True)
class _Genie:
    """Sees the source, so it is called with the last `info` as well as the observation."""

    def __call__(self, observation: ArrayLike, info: dict[str, Any]) -> Any:
        return info["stale"] * 1


def zero_wait() -> Policy:
    """Update in every slot."""
    return threshold(1)


def threshold(aoci: int) -> Policy:
    """Update whenever the AoCI is at least `aoci`."""
    return Policy(_step(whole("the threshold", aoci)), any_caps=True)


def periodic(aoi: int) -> Policy:
    """Update whenever the AoI is at least `aoi`: after a delivery, wait; after a loss, retry."""
    return Policy(_step(whole("the period", aoi)).T, any_caps=True)


def sample_at_change() -> _Genie:
    """The genie: update exactly when the source differs from the last received value.

    In a loop of your own, call it as `policy(observation, info)`.
    """
    return _Genie()


def _step(age: int) -> np.ndarray:
    table = np.zeros((min(age, MAX_CAP + 1) + 1, 2), dtype=np.int8)
    table[-1] = 1
    return table


def _checked(table: ArrayLike) -> np.ndarray:
    """A read-only copy with zero padding: int8 if it is deterministic, otherwise float."""
    try:
        given = np.asarray(table)
    except ValueError:
        given = np.empty(0)
    if given.dtype.kind not in "biuf" or given.ndim not in (2, 3) or min(given.shape) < 2:
        raise ValueError(
            "a policy table must be an array of update probabilities indexed by [aoci, aoi] or "
            f"[aoci, aoi, content], not {brief(table)}"
        )
    checked = np.array(given, order="C")
    checked[0] = checked[:, 0] = 0
    if not (checked.min() >= 0 and checked.max() <= 1):
        state = np.argwhere(~((checked >= 0) & (checked <= 1)))[0].tolist()
        real(f"the update probability at {state}", checked[tuple(state)], 0, 1)
    stochastic = checked.dtype.kind == "f" and ((checked > 0) & (checked < 1)).any()
    checked = checked.astype(float if stochastic else np.int8, copy=False)
    checked.flags.writeable = False
    return checked


def _stretch(table: np.ndarray, max_aoci: int, max_aoi: int) -> np.ndarray:
    rows = table.take(np.arange(max_aoci + 1), axis=0, mode="clip")
    return rows.take(np.arange(max_aoi + 1), axis=1, mode="clip")


def _trim(table: np.ndarray) -> np.ndarray:
    """Drop the trailing rows and columns that `_stretch` can put back."""
    for _ in range(2):
        differs = (table != table[-1]).reshape(len(table), -1).any(axis=1)
        table = table[: np.flatnonzero(differs).max(initial=0) + 2].swapaxes(0, 1)
    return table


def _describe(shape: tuple[int, ...]) -> str:
    content = f", observe_content=True with {shape[2]} values" if len(shape) == 3 else ""
    return f"max_aoci={shape[0] - 1}, max_aoi={shape[1] - 1}{content}"
