"""The network that `rvi-dqn` trains and returns, and its file."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from gymnasium import spaces
from numpy.typing import ArrayLike
from torch import nn

from aoci_gym._util import files
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym._util.global_rng import preserve_global_rng
from aoci_gym.agents.deep.settings import MAX_WIDTH
from aoci_gym.envs.features import ONE_HOT_AOIS, LadderEncoder
from aoci_gym.policies.axes import check_axes

# Two actions differ by far less than two states do. Unless their difference is learned more slowly
# than their mean, the optimiser's noise decides between them.
_ADVANTAGE_SCALE = 0.1

_FILE_KIND = "rvi-dqn"
_FILE_VERSION = 2
_FEATURES_OF_VERSION_1 = {"parity": True, "one_hot_aois": ONE_HOT_AOIS}
_MAX_AXIS_SIZE = 4096  # more than any model has, so that a damaged file cannot exhaust memory


class RVIDQNAgent(nn.Module):
    """A dueling network from observations to action values, of shifted and scaled rewards.

    It takes the observations of the plain id, and makes its own features of them.

    Args:
        axes: The name of each entry of an observation.
        table_shape: The size of each entry.
        width: The units in each of the two hidden layers.
        parity: Whether one of the features is the AoI's parity.
        one_hot_aois: Each AoI up to this has a feature of its own.
    """

    def __init__(
        self,
        axes: Sequence[str],
        table_shape: Sequence[int],
        width: int,
        parity: bool = True,
        one_hot_aois: int = ONE_HOT_AOIS,
    ) -> None:
        super().__init__()
        self.axes = tuple(axes)
        self.observation_space = spaces.MultiDiscrete(list(table_shape))
        self._width = width
        self._parity = parity
        self._one_hot_aois = min(one_hot_aois, max(table_shape[1] - 1, ONE_HOT_AOIS))
        self._ladder = LadderEncoder(table_shape)
        (n_features,) = self._features(np.zeros(len(self.axes), dtype=int)).shape
        self.layers = nn.Sequential(
            nn.Linear(n_features, width),
            nn.ReLU(),
            nn.Linear(width, width),
            nn.ReLU(),
            nn.Linear(width, 2),
        )

    def forward(self, observations: np.ndarray) -> torch.Tensor:
        """Returns the value of each action, for one observation or a batch."""
        outputs = self.layers(self._features(observations))
        return torch.lerp(outputs.mean(dim=-1, keepdim=True), outputs, _ADVANTAGE_SCALE)

    def _features(self, observations: np.ndarray) -> torch.Tensor:
        """Returns `LadderFeatures`, more of the AoI, and a thermometer code of any charge."""
        aoi = observations[..., 1:2]
        further_aois = np.arange(ONE_HOT_AOIS, self._one_hot_aois) + 1
        parts = [self._ladder.encode(observations), aoi == further_aois]
        if self._parity:  # it matters where the source alternates
            parts.append(aoi % 2)
        if "charge" in self.axes:  # one-hot in the ladder, which hides that charges are ordered
            axis = self.axes.index("charge")
            levels = np.arange(1, self.observation_space.nvec[axis])
            parts.append(observations[..., [axis]] >= levels)
        return torch.from_numpy(np.concatenate(parts, axis=-1, dtype=np.float32))

    def predict(
        self, observations: ArrayLike, deterministic: bool = True
    ) -> tuple[np.ndarray, None]:
        """Returns the greedy action for one observation or a batch, and None, as in SB3.

        Raises:
            ValueError: If they are not observations of the plain id.
        """
        observations = np.asarray(observations)
        if not self._is_in_space(observations):
            raise ValueError(
                f"this agent observes {self.axes} in {self.observation_space}, not "
                f"{short_repr(observations)}: use its scenario's plain id, without wrappers"
            )
        with torch.no_grad():
            return self(observations).argmax(dim=-1).numpy(), None

    def _is_in_space(self, observations: np.ndarray) -> bool:
        if observations.dtype.kind not in "iu" or observations.shape[-1:] != (len(self.axes),):
            return False
        return bool(((observations >= 0) & (observations < self.observation_space.nvec)).all())

    def save(self, path: files.PathLike) -> None:
        """Writes the agent atomically, as JSON that `aoci_gym.agents.load` reads."""
        body: dict[str, Any] = {
            "axes": self.axes,
            "sizes": self.observation_space.nvec.tolist(),
            "width": self._width,
            "weights": {name: each.tolist() for name, each in self.layers.state_dict().items()},
        }
        features = {"parity": self._parity, "one_hot_aois": self._one_hot_aois}
        version, body = (1, body) if features == _FEATURES_OF_VERSION_1 else (2, features | body)
        files.write_json(path, files.add_header(_FILE_KIND, version, body))


def read_agent(path: files.PathLike) -> RVIDQNAgent:
    """Returns the agent in a file. Raises ValueError if it is damaged, or is of another kind."""
    body = files.strip_header(files.read_json(path), _FILE_KIND, _FILE_VERSION, path)
    try:
        return _agent_from_body(_FEATURES_OF_VERSION_1 | body)
    except (KeyError, TypeError, ValueError, OverflowError) as error:
        raise files.damaged_file_error(path, error) from None


def _agent_from_body(body: dict[str, Any]) -> RVIDQNAgent:
    sizes = [check_int("a size", size, 1, _MAX_AXIS_SIZE) for size in body["sizes"]]
    width = check_int("width", body["width"], 1, MAX_WIDTH)
    one_hot_aois = check_int("one_hot_aois", body["one_hot_aois"], ONE_HOT_AOIS)
    axes = tuple(body["axes"])
    check_axes(axes, len(sizes))
    with preserve_global_rng():  # a new layer draws its weights
        agent = RVIDQNAgent(axes, sizes, width, bool(body["parity"]), one_hot_aois)

    weights = {}
    for name, initial in agent.layers.state_dict().items():
        weight = torch.tensor(body["weights"][name], dtype=torch.float32)
        if weight.shape != initial.shape or not weight.isfinite().all():
            raise ValueError(f"{name} must hold finite numbers, of shape {tuple(initial.shape)}")
        weights[name] = weight
    agent.layers.load_state_dict(weights)
    return agent
