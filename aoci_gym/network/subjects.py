"""Whatever users hand in as a network or as a scheduler."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import brief, one_of
from aoci_gym.envs.libraries import BYSTANDERS, stepper
from aoci_gym.envs.stacks import peel
from aoci_gym.network.interface import Ages, Ladders
from aoci_gym.network.sensors import Network

_IDS = {"AoCINetwork-v0": Ages, "AoCINetworkBox-v0": Ladders}

Transform = Callable[[Any], Any]


def network_of(subject: Any) -> Network:
    """The network itself, or that of an id or of an environment, wrapped or not."""
    if isinstance(subject, str):
        one_of("network", subject.removeprefix("aoci_gym:"), _IDS)
        return Network()
    network = getattr(getattr(subject, "unwrapped", None), "network", subject)
    if not isinstance(network, Network):
        raise TypeError(
            "expected an aoci_gym.network.Network, the id 'AoCINetwork-v0', or an environment "
            f"made from it, not {brief(subject)}"
        )
    return network


def as_function(subject: Any, scheduler: Any) -> Callable[[np.ndarray], Any]:
    """A scheduler that sees `subject`, as a function of the network's own observation."""
    if not (hasattr(scheduler, "predict") or callable(scheduler)):
        raise TypeError(
            "a scheduler must be a name such as 'whittle', a function of the observation, or an "
            f"object with predict(), not {brief(scheduler)}"
        )
    transforms = _transforms(subject, scheduler)
    memory: dict[str, Any] = {}

    def act(observation: Any) -> Any:
        for transform in transforms:
            observation = transform(observation)
        if not hasattr(scheduler, "predict"):
            return scheduler(observation)
        action, state = scheduler.predict(observation, deterministic=True, **memory)
        if state is not None:
            memory["state"] = state
        return action

    return act


def _transforms(subject: Any, scheduler: Any) -> list[Transform]:
    """An agent that knows its space is shown that one, of the two that a network has."""
    network, lenses = network_of(subject), _observation_wrappers(subject)
    if isinstance(subject, str):
        kind = _IDS[subject.removeprefix("aoci_gym:")]
    else:
        kind = Ages if isinstance(subject, Network) else subject.unwrapped.view
    space = getattr(scheduler, "observation_space", None)
    if isinstance(space, gym.Space) and not lenses:
        kind = Ladders if isinstance(space, gym.spaces.Box) else Ages
    view = kind(network)
    shown = lenses[-1].observation_space if lenses else view.space
    if isinstance(space, gym.Space) and space != shown:
        raise ValueError(
            f"the agent observes {brief(space)}, and would be shown {brief(shown)}: score it on "
            "the environment that it was trained on, wrappers and all"
        )
    transforms: list[Transform] = [view.encode, *(lens.observation for lens in lenses)]
    # SB3's VecNormalize leaves the space as it is, so only the agent can tell of it.
    normaliser = getattr(scheduler, "get_vec_normalize_env", lambda: None)()
    return transforms + ([normaliser.normalize_obs] if normaliser else [])


def _observation_wrappers(env: Any) -> list[gym.ObservationWrapper]:
    """Innermost first. Raises for a wrapper that may change more than the observation."""
    wrappers = [each for each in peel(env)[0] if stepper(each) not in BYSTANDERS]
    for wrapper in wrappers:
        if stepper(wrapper) != "ObservationWrapper":
            raise ValueError(
                f"cannot reproduce the effect of {type(wrapper).__name__}: pass the environment "
                "without it, and a function that does its work and calls the agent"
            )
    return wrappers
