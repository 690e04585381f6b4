"""`Policy`: a table of update probabilities, and its file format."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from aoci_gym._util import files
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.model import MAX_CAP, Model
from aoci_gym.policies.axes import AGES, check_axes, describe_axes, infer_positions, positions_in
from aoci_gym.policies.tables import check_table, resize_to_caps, trim_repeats
from aoci_gym.process.chains import MAX_CELLS

BUDGET_KEY = "max_update_rate"
"""The key of the metadata that marks a policy which randomises to keep to a budget."""

NOTE_KEY = "agent_note"
"""The key of the metadata that says how the agent was read which a table was made from."""

ON_CHANGE = "on-change"
"""The kind of file that `aoci trace` saves for a rule that sends on a change. It is no table."""

_FILE_KIND = "policy"
_NEWEST_VERSION = 2
_VERSION_1_AXES = (*AGES, "content")  # version 1 names no axes, and has the first of these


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

    Attributes:
        table: The probabilities, as an array.
        metadata: A dict, which you may add to before saving.

    Raises:
        ValueError: If the table does not hold probabilities, or no observation has such axes.

    Example:
        >>> import numpy as np
        >>> from aoci_gym import Policy
        >>> table = np.zeros((11, 11))
        >>> table[6:] = 1  # update from an AoCI of 6
        >>> policy = Policy(table)
        >>> policy
        <Policy for max_aoci=10, max_aoi=10>
        >>> policy([5, 2]), policy([6, 2])
        (0, 1)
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
        self.table = check_table(table)
        self.axes = check_axes(axes, self.table.ndim)
        self.any_caps = any_caps
        self.metadata = dict(metadata or {})
        is_stochastic = self.table.dtype.kind == "f"
        self._rng = np.random.default_rng(seed) if is_stochastic else None

    def __call__(self, observation: ArrayLike) -> Any:
        """Returns the action for one observation as an int, or an array of them for a batch."""
        actions, _ = self.predict(observation)
        return actions if actions.ndim else int(actions)

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: Any = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, Any]:
        """Returns the actions and `state`, as the agents of Stable-Baselines3 do.

        Args:
            observation: One observation of the unwrapped environment, or a batch of them.
            state: Returned as it is, since a table has no memory.
            episode_start: Ignored.
            deterministic: Take the likelier action. A policy with a `max_update_rate` in its
                metadata draws all the same, since only its draws keep it to that budget.

        Raises:
            ValueError: If the observation is not one that the table covers.

        Example:
            >>> from aoci_gym import policies
            >>> actions, _ = policies.threshold(6).predict([[5, 1], [6, 1]])
            >>> actions.tolist()
            [0, 1]
        """
        p_update = self.table[self._table_index(np.asarray(observation))]
        takes_likelier = deterministic and BUDGET_KEY not in self.metadata
        if self._rng is None or takes_likelier:
            updates = p_update >= 0.5
        else:
            updates = self._rng.random(p_update.shape) < p_update
        return np.asarray(updates, dtype=np.int64), state

    def save(self, path: files.PathLike) -> None:
        """Writes the policy as JSON, atomically.

        Args:
            path: The file to write.

        Example:
            >>> from aoci_gym import policies
            >>> policies.threshold(6).save("policy.json")
        """
        files.write_json(path, to_document(self))

    @classmethod
    def load(cls, path: files.PathLike) -> "Policy":
        """Returns the policy that `save` wrote.

        Args:
            path: The file to read.

        Raises:
            ValueError: If the file is damaged, is no policy, or is from a newer release.

        Example:
            >>> from aoci_gym import Policy, policies
            >>> policies.threshold(6).save("policy.json")
            >>> Policy.load("policy.json") == policies.threshold(6)
            True
        """
        saved = from_document(files.read_json(path), path)
        return cls(saved.table, any_caps=saved.any_caps, metadata=saved.metadata, axes=saved.axes)

    def __eq__(self, other: object) -> bool:
        """Compares all but the metadata and the seed. Unnamed axes equal any others."""
        if not isinstance(other, Policy):
            return False
        axes_agree = self.axes == other.axes or None in self.axes or None in other.axes
        return (
            axes_agree
            and self.any_caps == other.any_caps
            and np.array_equal(self.table, other.table)
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Unpickles a policy. One that an older release pickled has no axes."""
        self.__dict__.update(state)
        if "axes" not in state:
            self.axes = _VERSION_1_AXES[: self.table.ndim]

    def __repr__(self) -> str:
        settings = describe_axes(self.axes, self.table.shape)
        if self.any_caps:
            settings = ["any caps", *settings[len(AGES) :]]
        return f"<Policy for {', '.join(settings)}>"

    def _table_index(self, observation: np.ndarray) -> tuple[np.ndarray, ...]:
        """Returns the table's index of one observation or a batch, or raises ValueError."""
        n_entries = observation.shape[-1] if observation.ndim else 0
        positions = infer_positions(self.axes, n_entries)
        if positions is None:
            raise self._observation_error(observation)
        entries = observation[..., positions]
        index = entries.astype(np.int64)
        ages = index[..., : len(AGES)]
        if (index != entries).any() or (index < 0).any() or (ages < 1).any():
            raise self._observation_error(observation)
        if self.any_caps:
            np.minimum(ages, _caps_of(self.table), out=ages)  # which changes `index`
        if (index >= self.table.shape).any():
            raise self._observation_error(observation)
        return tuple(index[..., axis] for axis in range(self.table.ndim))

    def _observation_error(self, observation: np.ndarray) -> ValueError:
        return ValueError(
            f"{short_repr(observation)} is not an observation for {self!r}: pass the environment's "
            "own, before any wrapper, or just the entries that the table has axes for"
        )


def table_for(policy: Policy, model: Model) -> np.ndarray:
    """Returns the policy's table at the model's caps, indexed by the model's observation.

    Its axes end with the last entry of the observation that the policy reads.

    Raises:
        ValueError: If the policy was made for other caps or other axes.
    """
    table = policy.table
    if policy.any_caps:
        table = resize_to_caps(table, model.max_aoci, model.max_aoi)
    model_shape = model.table_shape
    positions = positions_in(policy.axes, model.axes)
    if positions is None or table.shape != tuple(model_shape[position] for position in positions):
        made_for = ", ".join(describe_axes(policy.axes, table.shape))
        model_has = ", ".join(describe_axes(model.axes, model_shape))
        raise ValueError(
            f"the policy is for {made_for}, but the model has {model_has}: give the model the "
            "policy's settings, or use Policy(table, axes=model.axes) with a table of shape "
            f"{model_shape}"
        )
    n_axes = positions[-1] + 1
    ignored_axes = tuple(axis for axis in range(n_axes) if axis not in positions)
    if not ignored_axes:
        return table
    return np.broadcast_to(np.expand_dims(table, ignored_axes), model_shape[:n_axes])


def policy_for(model: Model, table: ArrayLike) -> Policy:
    """Returns the policy of a table indexed by the model's observation, or by its first entries."""
    return Policy(table, axes=model.axes[: np.ndim(table)])


def to_document(policy: Policy) -> dict[str, Any]:
    """Returns the contents of the policy's file.

    It is in version 1 of the format where that can express it, so that older releases read it.
    """
    if policy.any_caps:
        max_aoci = max_aoi = None
        table = policy.table
    else:
        max_aoci, max_aoi = _caps_of(policy.table)
        table = trim_repeats(policy.table)
    body = {
        "max_aoci": max_aoci,
        "max_aoi": max_aoi,
        "metadata": policy.metadata,
        "table": table.tolist(),
    }
    if policy.axes in (AGES, _VERSION_1_AXES, (*AGES, None)):
        return files.add_header(_FILE_KIND, 1, body)
    return files.add_header(_FILE_KIND, _NEWEST_VERSION, {"axes": policy.axes, **body})


def from_document(document: Any, origin: files.PathLike) -> Policy:
    """Returns the policy in the contents of a file, or raises a ValueError that names `origin`."""
    if isinstance(document, dict) and document.get("format") == f"aoci-gym/{ON_CHANGE}":
        raise ValueError(
            f"{origin} is an on-change rule, which needs a reading in every slot and is no table "
            "of ages: aoci trace scores it on its log, and saves a table if you leave out "
            "--reading-cost"
        )
    body = files.strip_header(document, _FILE_KIND, _NEWEST_VERSION, origin)
    try:
        table = check_table(body["table"])
        axes = _VERSION_1_AXES[: table.ndim] if document["version"] == 1 else tuple(body["axes"])
        any_caps = body["max_aoci"] is None and body["max_aoi"] is None
        if not any_caps:
            table = _restore_trimmed(table, body["max_aoci"], body["max_aoi"])
        return Policy(table, any_caps=any_caps, metadata=body["metadata"], axes=axes)
    except (KeyError, TypeError, ValueError) as error:
        raise files.damaged_file_error(origin, error) from None


def _restore_trimmed(table: np.ndarray, max_aoci: Any, max_aoi: Any) -> np.ndarray:
    """Returns a saved table at the caps that its file gives, which are checked first."""
    last_row, last_column = _caps_of(table)
    max_aoci = check_int("max_aoci", max_aoci, last_row, MAX_CAP)
    max_aoi = check_int("max_aoi", max_aoi, last_column, MAX_CAP)
    cells = max_aoci * max_aoi * math.prod(table.shape[len(AGES) :])
    if cells > MAX_CELLS:
        raise ValueError(f"its table would have {cells:,} cells, of at most {MAX_CELLS:,}")
    return resize_to_caps(table, max_aoci, max_aoi)


def _caps_of(table: np.ndarray) -> tuple[int, int]:
    """Returns the highest AoCI and the highest AoI that a table has entries for."""
    return table.shape[0] - 1, table.shape[1] - 1
