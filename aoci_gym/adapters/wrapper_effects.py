"""What one wrapper does to the agent's problem: known from its class, or found by a trial."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.env_copy import EnvCopy, UncopyableError
from aoci_gym.adapters.known_wrappers import is_a, name_of, owner, stepper
from aoci_gym.adapters.probe_env import preserve_env_and_rng, sample_of_states
from aoci_gym.adapters.random_draws import watch
from aoci_gym.adapters.unwrap import WrapperStack, link

Transform = Callable[[Any], Any]

# The slots of a trial: for a wrapper that claims to map observations, for one that may do anything
# at any time, and for one that was seen to draw random numbers.
_SHORT, _LONG, _LONGEST = 300, 3000, 30_000
# Each spell of a trial has its own update rate, and begins with a jump to another state.
_UPDATE_RATES, _SPELL = (0.5, 0.1, 0.0, 1.0), 25


@dataclass(frozen=True)
class WrapperEffect:
    """A wrapper that changes what the agent sees or does.

    Attributes:
        see: Its effect on one observation, if that is all that it does.
        fault: Otherwise, why it rules out an exact score.
        noise: It disturbs at random, or might. An agent that grew up with it can do without it.
    """

    name: str
    wrapper: Any
    see: Transform | None = None
    fault: str = ""
    noise: bool = False


def lenses_of(stack: WrapperStack, thorough: bool = True) -> list[WrapperEffect]:
    """Innermost first. A table, which ignores observation wrappers, need not be `thorough`."""
    lenses = [WrapperEffect("LadderFeatures", None, stack.ladder.encode)] if stack.ladder else []
    sound = replace(stack, wrappers=())  # what lies below the next wrapper, less what has faults
    testable = True
    for wrapper in stack.wrappers:
        lens, certain = _by_class(wrapper)
        if testable and not certain:
            lens = _by_trial(sound, wrapper, lens, _SHORT if thorough else 8)
        if lens:
            lenses.append(lens)
        if lens and lens.fault:
            testable &= not reshapes(wrapper)
        else:
            sound = replace(sound, wrappers=(*sound.wrappers, wrapper))
    return lenses


def space_of(layer: Any) -> gym.Space:
    """What one copy observes."""
    vector = isinstance(layer, gym.vector.VectorEnv)
    return layer.single_observation_space if vector else layer.observation_space


def space_below(wrapper: Any) -> gym.Space:
    return space_of(getattr(wrapper, link(wrapper)))


def reshapes(wrapper: Any) -> bool:
    return space_of(wrapper) != space_below(wrapper)


def same(first: Any, second: Any) -> bool:
    """Whether two observations hold the same numbers, to the precision of a float32."""
    if isinstance(first, dict | tuple) or isinstance(second, dict | tuple):
        return data_equivalence(first, second)
    if np.shape(first) != np.shape(second):
        return False
    return np.array_equal(first, second) or np.allclose(first, second, 1e-6, 1e-7, equal_nan=True)


def _by_class(wrapper: Any) -> tuple[WrapperEffect | None, bool]:
    """The likely effect, and whether it is certain."""
    name, kind = name_of(wrapper), stepper(wrapper)
    if kind in known_wrappers.PASS_THROUGH_WRAPPERS:
        return None, True
    if kind == "VecNormalize":
        return WrapperEffect(
            kind, wrapper, wrapper.normalize_obs
        ) if wrapper.norm_obs else None, True
    if is_a(wrapper, "NormalizeObservation") and wrapper.update_running_mean:
        fault = "its statistics still move. Set its update_running_mean = False"
        return WrapperEffect(name, wrapper, fault=fault), True
    if owner(wrapper, "reset") == kind == "ObservationWrapper":
        return WrapperEffect(name, wrapper, wrapper.observation), name in known_wrappers.MAPS
    if is_a(wrapper, "VectorObservationWrapper"):
        return WrapperEffect(name, wrapper, _one_at_a_time(wrapper)), False
    if reshapes(wrapper):
        return WrapperEffect(
            name, wrapper, fault="it does more than map each observation on its own"
        ), True
    return None, False


def _one_at_a_time(wrapper: Any) -> Transform:
    space, size = space_below(wrapper), wrapper.num_envs

    def see(observation: Any) -> Any:
        if isinstance(observation, np.ndarray):  # as it is, since a declared space may be stale
            batch: Any = np.stack([observation] * size)
        else:
            batch = create_empty_array(space, size)
            batch = concatenate(space, [observation] * size, batch)
        return next(iterate(wrapper.observation_space, wrapper.observations(batch)))

    return see


def _by_trial(
    below: WrapperStack, wrapper: Any, likely: WrapperEffect | None, short: int
) -> WrapperEffect | None:
    """Play the same slots with and without the wrapper, and hold it to its likely effect."""
    try:
        with preserve_env_and_rng(below):
            above = EnvCopy(replace(below, wrappers=(*below.wrappers, wrapper)))
            # Another copy, asked out of turn, has another memory and other random numbers.
            spare = EnvCopy(replace(below, wrappers=(*below.wrappers, wrapper)))
            see = getattr(_by_class(spare.outermost)[0], "see", None) if likely else None
            drew = watch(above.outermost, above.core.np_random, but=above.core.numbers)
            trial = _trial(EnvCopy(below), above, see)
            fault = _first_fault(trial, short if likely else _LONG)
            if not fault and drew():
                fault = _first_fault(trial, _LONGEST)
            noise = drew()
    except UncopyableError as error:
        fault, noise = str(error), likely is None
    except Exception as error:
        fault, noise = f"a copy of it failed with {error!r}", likely is None
    return WrapperEffect(name_of(wrapper), wrapper, None, fault, noise) if fault else likely


def _first_fault(trial: Iterator[str], slots: int) -> str:
    return next((fault for _, fault in zip(range(slots), trial, strict=False) if fault), "")


def _trial(below: EnvCopy, above: EnvCopy, see: Transform | None) -> Iterator[str]:
    """For each slot, what is amiss, if anything."""
    rng, states = np.random.default_rng(0), sample_of_states(below.core.model).tolist()
    first = deepcopy((below.observation, above.observation))
    for slot in count():
        if below.core.state != above.core.state:
            yield "it changes the actions"
        elif see is None:
            yield (
                "" if same(below.observation, above.observation) else "it changes the observations"
            )
        else:
            pairs = (first, (deepcopy(below.observation), above.observation))
            steady = all(same(see(deepcopy(before)), after) for before, after in pairs)
            yield "" if steady else "what it shows is not a function of the state"
        spell, into_it = divmod(slot, _SPELL)
        action = int(rng.random() < _UPDATE_RATES[spell % len(_UPDATE_RATES)])
        for double in (below, above):
            if not into_it:
                double.core.place(states[-spell % len(states)])
            double.step(action)
