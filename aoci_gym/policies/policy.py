"""A policy as a table, and its file format."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util import files
from aoci_gym._util.checks import brief, whole
from aoci_gym.model import MAX_CAP, Model
from aoci_gym.policies import tables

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
        self.table = tables.checked(table)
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
        files.write_json(path, to_document(self))

    @classmethod
    def load(cls, path: files.PathLike) -> "Policy":
        """Read what `save` wrote."""
        read = from_document(files.read_json(path), path)
        return cls(read.table, any_caps=read.any_caps, metadata=read.metadata)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Policy)
            and self.any_caps == other.any_caps
            and np.array_equal(self.table, other.table)
        )

    def __repr__(self) -> str:
        return f"<Policy for {'any caps' if self.any_caps else tables.describe(self.table.shape)}>"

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


def table_for(policy: Policy, model: Model) -> np.ndarray:
    """The table at the model's caps. It has a content axis only if the policy has."""
    table = (
        tables.stretch(policy.table, model.max_aoci, model.max_aoi)
        if policy.any_caps
        else policy.table
    )
    if table.shape not in (model.table_shape, model.table_shape[:2]):
        raise ValueError(
            f"the policy is for {tables.describe(table.shape)}, but the model has "
            f"{tables.describe(model.table_shape)}: give the model the policy's settings, "
            f"or use a table of shape {model.table_shape}"
        )
    return table


def to_document(policy: Policy) -> dict[str, Any]:
    max_aoci, max_aoi = (None if policy.any_caps else n - 1 for n in policy.table.shape[:2])
    body = {"max_aoci": max_aoci, "max_aoi": max_aoi, "metadata": policy.metadata}
    table = policy.table if policy.any_caps else tables.trim(policy.table)
    return files.seal(*_FORMAT, {**body, "table": table.tolist()})


def from_document(document: Any, origin: files.PathLike) -> Policy:
    body = files.unseal(document, *_FORMAT, origin)
    try:
        table = tables.checked(body["table"])
        any_caps = body["max_aoci"] is None and body["max_aoi"] is None
        if not any_caps:
            caps = [
                whole(cap, body[cap], size - 1, MAX_CAP)
                for cap, size in zip(("max_aoci", "max_aoi"), table.shape, strict=False)
            ]
            table = tables.stretch(table, *caps)
        return Policy(table, any_caps=any_caps, metadata=body["metadata"])
    except (KeyError, TypeError, ValueError) as error:
        raise files.damaged(origin, error) from None
