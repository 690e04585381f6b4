"""The files that hold what a network's learners learned."""

import io
import json
from pathlib import Path
from typing import Any

import numpy as np

from aoci_gym._util import files
from aoci_gym.network.kernels import PackedTables
from aoci_gym.network.model import Network
from aoci_gym.network.scheduling.ranking import RankingRule, RankingScheduler

_FILE_KIND = "scheduler"
_FILE_VERSION = 1


def save(scheduler: Any, stem: Path) -> Path:
    """Writes a learned scheduler atomically, as SB3's zip or as arrays. Returns the file's path."""
    content = io.BytesIO()
    if isinstance(scheduler, RankingScheduler):
        path = stem.with_suffix(".npz")
        body = {"network": scheduler.network.keywords()}
        header = json.dumps(files.add_header(_FILE_KIND, _FILE_VERSION, body))
        np.savez_compressed(content, header=header, **scheduler.rule.ranks._asdict())
    else:
        path = stem.with_suffix(".zip")
        scheduler.save(content)
    files.write_atomically(path, content.getvalue())
    return path


def load(path: files.PathLike) -> RankingScheduler:
    """Returns the scheduler that `model-based` learned, from the file that `aoci network` wrote.

    Args:
        path: The .npz file. Nothing in it is unpickled.

    Returns:
        A scheduler as `scheduler` gives them. Its `network` is the one that it was trained on.

    Raises:
        ValueError: The file is damaged, is of another kind, or is from a later release.

    Example:
        After `aoci network --agent model-based`:

        >>> from aoci_gym import network
        >>> learned = network.load("results/network-model-based-seed0.npz")  # doctest: +SKIP
        >>> print(network.score(learned.network, learned))  # doctest: +SKIP
    """
    content = io.BytesIO(Path(path).read_bytes())
    try:
        arrays = dict(np.load(content, allow_pickle=False))
        header = json.loads(arrays.pop("header").item())
    except Exception:  # damage raises errors of many kinds
        raise ValueError(
            f"{path} is not a whole .npz file of aoci network: restore it, or make it again. Load "
            "the .zip of ppo or dqn with Stable-Baselines3"
        ) from None
    body = files.strip_header(header, _FILE_KIND, _FILE_VERSION, path)
    try:
        network = Network(**body["network"])
        return RankingScheduler(network, RankingRule(_checked(PackedTables(**arrays), network)))
    except (KeyError, TypeError, ValueError) as error:
        raise files.damaged_file_error(path, error) from None


def _checked(ranks: PackedTables, network: Network) -> PackedTables:
    """Returns the ranks. Raises ValueError if a kernel could read beyond their end."""
    cells, starts, n_contexts = ranks
    n_modes = np.array([model.process.n_modes for model in network.sensors])
    n_ages = np.array([(model.max_aoci + 1) * (model.max_aoi + 1) for model in network.sensors])
    has_form = (
        (cells.dtype, starts.dtype, n_contexts.dtype) == (np.float64, np.int64, np.int64)
        and cells.ndim == 1
        and starts.shape == n_contexts.shape == n_modes.shape
    )
    if not (
        has_form
        and (n_contexts >= n_modes).all()
        and (starts >= 0).all()
        and (n_contexts <= (len(cells) - starts) // n_ages).all()
    ):
        raise ValueError("its ranks do not fit its network")
    return ranks
