"""A network as the adapters see it, and the network of whatever users hand in."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.adapters.models import shared_model
from aoci_gym.adapters.problem import Problem
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.model import Model
from aoci_gym.network import spaces
from aoci_gym.network.model import Network, NetworkLike
from aoci_gym.network.probe_env import NetworkProbeEnv

_IDS = ("AoCINetwork-v0", "AoCINetworkBox-v0")


def network_of(subject: NetworkLike) -> Network:
    """Returns the network itself, or that of an id or of an environment, wrapped or not."""
    return shared_model(stacks_of(subject, NetworkProblem))


class NetworkProblem(Problem):
    """The problem of scheduling many sensors."""

    model: Network
    model_type = Network
    model_attribute = "network"
    state_attribute = "states"

    @classmethod
    def from_id(cls, env_id: str) -> "NetworkProblem":
        name = check_choice("network", env_id.removeprefix("aoci_gym:"), _IDS)
        return cls(Network(), features="Box" in name)

    @classmethod
    def wrong_subject_error(cls, subject: Any, is_network: bool) -> Exception:
        return TypeError(
            "expected an aoci_gym.network.Network, the id 'AoCINetwork-v0', or an environment "
            f"made from it, not {short_repr(subject)}"
        )

    @property
    def sensors(self) -> Sequence[Model]:
        return self.model.sensors

    @property
    def action_space(self) -> gym.Space:
        return spaces.action_space(self.model)

    @cached_property
    def encoder(self) -> spaces.NetworkLadderEncoder:
        return spaces.NetworkLadderEncoder(self.model)

    def example_states(self, count: int) -> np.ndarray:
        """Returns those of a random run, since a scheduler is asked about no others."""
        probe = self.make_probe(None, seed=0)
        rng = np.random.default_rng(0)
        states = []
        for _ in range(count):
            states.append(probe.raw_observation())
            probe.step(self.random_action(0.5, rng))
        return np.array(states)

    def make_probe(self, original: gym.Env | None, seed: int) -> NetworkProbeEnv:
        return NetworkProbeEnv(self, original, seed)

    def random_action(self, update_rate: float, rng: np.random.Generator) -> Any:
        channels = self.model.channels
        sensors = rng.integers(1, len(self.sensors) + 1, size=channels)
        names = np.where(rng.random(channels) < update_rate, sensors, 0)
        return names if channels > 1 else int(names[0])
