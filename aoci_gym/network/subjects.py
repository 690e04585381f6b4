"""Whatever users hand in as a network or as a scheduler."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.adapters.known_wrappers import (
    HOLDERS,
    PASS_THROUGH_WRAPPERS,
    is_a,
    name_of,
    owner,
    stepper,
)
from aoci_gym.adapters.unwrap import unwrap
from aoci_gym.network.model import Network
from aoci_gym.network.spaces import IdentityEncoder, NetworkLadderEncoder
from aoci_gym.policies import Policy

_IDS = {"AoCINetwork-v0": IdentityEncoder, "AoCINetworkBox-v0": NetworkLadderEncoder}
_AS_TRAINED = "score it on the environment that it was trained on, wrappers and all"

Transform = Callable[[Any], Any]


def network_of(subject: Any) -> Network:
    """The network itself, or that of an id or of an environment, wrapped or not."""
    if isinstance(subject, str):
        check_choice("network", subject.removeprefix("aoci_gym:"), _IDS)
        return Network()
    core = _take_apart(subject)[1]
    network = getattr(core, "network", core)
    if not isinstance(network, Network):
        raise TypeError(
            "expected an aoci_gym.network.Network, the id 'AoCINetwork-v0', or an environment "
            f"made from it in this process, not {short_repr(subject)}"
        )
    return network


def observation_wrappers(env: Any) -> list[Any]:
    """Innermost first. Raises for a wrapper that may change more than the observation."""
    wrappers = _take_apart(env)[0]
    for wrapper in wrappers:
        remembers = owner(wrapper, "reset") != "ObservationWrapper"
        if not _normalises(wrapper) and (stepper(wrapper) != "ObservationWrapper" or remembers):
            raise ValueError(
                f"cannot reproduce the effect of {name_of(wrapper)}: pass the environment "
                "without it, and a function that does its work and calls the agent"
            )
    return wrappers


def as_function(subject: Any, scheduler: Any) -> Callable[[np.ndarray], Any]:
    """A scheduler that sees `subject`, as a function of the network's own observation."""
    if not (hasattr(scheduler, "predict") or callable(scheduler)):
        raise TypeError(
            "a scheduler must be a name such as 'whittle', a function of the observation, or an "
            f"object with predict(), not {short_repr(scheduler)}"
        )
    if isinstance(scheduler, Policy):
        if len(network_of(subject).sensors) > 1:
            raise ValueError(f"{scheduler!r} is for one sensor: pass a scheduler of them all")
        return scheduler
    if is_a(scheduler, "MaskablePPO", "MaskableActorCriticPolicy"):
        raise ValueError(
            f"{name_of(scheduler)} takes action masks, which score cannot ask for: pass a "
            "function that works out the mask and calls the agent"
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


def _take_apart(env: Any) -> tuple[list[Any], Any]:
    """The wrappers that are no bystanders, innermost first, and the core of one copy."""
    outer, core = unwrap(env)
    wrappers = [each for each in outer if stepper(each) not in PASS_THROUGH_WRAPPERS]
    if not is_a(core, *HOLDERS):
        return wrappers, core
    copies = list(map(_take_apart, core.envs))
    if len({(type(c), getattr(c, "network", None), *_names(w)) for w, c in copies}) > 1:
        raise ValueError("the copies in this vector environment differ: pass the one that you mean")
    return copies[0][0] + wrappers, copies[0][1]


def _transforms(subject: Any, scheduler: Any) -> list[Transform]:
    """An agent that knows its space is shown that one, of the two that a network has."""
    network, given = network_of(subject), observation_wrappers(subject)
    if isinstance(subject, str):
        kind = _IDS[subject.removeprefix("aoci_gym:")]
    else:
        kind = getattr(_take_apart(subject)[1], "view", IdentityEncoder)
    lenses, space = _completed(given, scheduler), getattr(scheduler, "observation_space", None)
    if isinstance(space, gym.Space) and not given:
        beneath = unwrap(lenses[0])[1].observation_space if lenses else space
        kind = NetworkLadderEncoder if isinstance(beneath, gym.spaces.Box) else IdentityEncoder
    view = kind(network)
    if lenses and unwrap(lenses[0])[1].observation_space != view.space:
        raise ValueError(f"the agent's wrappers are for other observations: {_AS_TRAINED}")
    shown = lenses[-1].observation_space if lenses else view.space
    if isinstance(space, gym.Space) and space != shown:
        raise ValueError(
            f"the agent observes {short_repr(space)}, and would be shown {short_repr(shown)}: "
            f"{_AS_TRAINED}"
        )
    if not any(map(_normalises, lenses)) and _was_normalised(scheduler, shown):
        raise ValueError(f"the agent was trained under VecNormalize: {_AS_TRAINED}")
    return [view.encode, *map(_transform, lenses)]


def _completed(given: list[Any], agent: Any) -> list[Any]:
    """An SB3 agent that holds its training environment gets back the outer wrappers left off."""
    env = agent.get_env() if is_a(agent, "BaseAlgorithm") else None
    trained, core = observation_wrappers(env), unwrap(env)[1]
    in_workers = is_a(core, "SubprocVecEnv") and not core.closed
    if in_workers and not given and any(core.env_is_wrapped(gym.ObservationWrapper)):
        raise ValueError(f"the agent's workers have observation wrappers: {_AS_TRAINED}")
    if _names(given) == _names(trained[: len(given)]):
        return given + trained[len(given) :]
    rest = iter(_names(given))
    if not all(name in rest for name in _names(trained)):
        raise ValueError(f"the agent was trained under {', '.join(_names(trained))}: {_AS_TRAINED}")
    return given


def _was_normalised(agent: Any, space: gym.Space) -> bool:
    """SB3 saves the last observation. On-policy agents save another only under `VecNormalize`."""
    if not is_a(agent, "BaseAlgorithm") or not isinstance(space, gym.spaces.Box):
        return False
    last, beneath = (vars(agent).get(name) for name in ("_last_obs", "_last_original_obs"))
    if last is None:
        return beneath is not None and is_a(agent, "OnPolicyAlgorithm")
    return beneath is not None and not space.contains(last[0])


def _transform(wrapper: Any) -> Transform:
    if getattr(wrapper, "update_running_mean", False):
        raise ValueError(
            f"the statistics of {name_of(wrapper)} still move: set its update_running_mean = False"
        )
    return wrapper.normalize_obs if _normalises(wrapper) else wrapper.observation


def _normalises(wrapper: Any) -> bool:
    return stepper(wrapper) == "VecNormalize"


def _names(wrappers: list[Any]) -> list[str]:
    return list(map(name_of, wrappers))
