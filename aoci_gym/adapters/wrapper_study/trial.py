"""Finds out what a wrapper does, by playing the same slots with it and without it."""

from collections.abc import Callable
from copy import deepcopy
from itertools import cycle
from typing import Any

import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from aoci_gym.adapters.unwrap import WrapperStack
from aoci_gym.adapters.wrapper_study.env_copy import EnvCopy
from aoci_gym.adapters.wrapper_study.random_draws import watch_for_draws

Transform = Callable[[Any], Any]

CHANGES_ACTIONS = "it changes the actions"

# A trial runs in phases. Each begins with a jump to another state, and has its own update rate.
_PHASE_SLOTS = 25
_UPDATE_RATES = (0.5, 0.1, 0.0, 1.0)

# Noise is measured in so many states, so many times in each.
_NOISE_STATES = 8
_NOISE_DRAWS = 100
_ROUNDING = 1e-6  # of a cast to float32


class WrapperTrial:
    """Tests that a wrapper leaves the actions alone, and shows the expected observations.

    Use it inside `preserve_env_and_rng`.

    Args:
        beneath: What the wrapper is put around.
        wrapper: The user's wrapper. Only a copy is stepped.
        expected: The map from an observation beneath the wrapper to what it should show. None if
            it should show them unchanged.
    """

    def __init__(self, beneath: WrapperStack, wrapper: Any, expected: Transform | None) -> None:
        self._problem = beneath.problem
        self._expected = expected
        self._states = self._problem.sample_states()
        self._rng = np.random.default_rng(0)
        self._slot = 0
        self._wrapped = EnvCopy(beneath.with_wrapper(wrapper))
        self._plain = EnvCopy(beneath)
        self._first_observations = deepcopy((self._plain.observation, self._wrapped.observation))
        probe = self._wrapped.probe
        self.has_drawn = watch_for_draws(
            self._wrapped.outermost, probe.np_random, ignore=probe.process_rng
        )

    def find_fault(self, slots: int) -> str:
        """Plays up to `slots` more slots. Returns the first thing that was amiss, or else ""."""
        for _ in range(slots):
            fault = self._present_fault()
            if fault:
                return fault
            self._step()
        return ""

    def is_centred(self) -> bool:
        """Returns whether what the wrapper shows scatters around what is shown without it.

        The same slots are played many times. In each entry of the observation, the middle half of
        the differences must span 0.
        """
        states = self._states[-_NOISE_STATES:]
        actions = [self._problem.random_action(rate, self._rng) for rate in _UPDATE_RATES]
        differences = []
        for _ in range(_NOISE_DRAWS):
            for state, action in zip(states, cycle(actions)):
                plain = _entries_after(self._plain, state, action)
                shown = _entries_after(self._wrapped, state, action)
                if plain.shape != shown.shape:
                    return False
                differences.append(shown - plain)
        by_draw = np.reshape(differences, (_NOISE_DRAWS, -1))
        low, high = np.quantile(by_draw, [0.25, 0.75], axis=0)
        return bool(((low <= _ROUNDING) & (high >= -_ROUNDING)).all())

    def _present_fault(self) -> str:
        if self._plain.probe.current_state() != self._wrapped.probe.current_state():
            return CHANGES_ACTIONS
        present = self._plain.observation, self._wrapped.observation
        if self._expected is None:
            return "" if same_observation(*present) else "it changes the observations"
        # The first pair again: a map that reads the environment's state now gives another answer.
        for beneath, shown in (self._first_observations, present):
            if not same_observation(self._expected(deepcopy(beneath)), shown):
                return "what it shows is not a function of the state"
        return ""

    def _step(self) -> None:
        phase, slot_in_phase = divmod(self._slot, _PHASE_SLOTS)
        update_rate = _UPDATE_RATES[phase % len(_UPDATE_RATES)]
        action = self._problem.random_action(update_rate, self._rng)
        for env in (self._plain, self._wrapped):
            if slot_in_phase == 0:
                env.probe.jump_to(self._states[-phase % len(self._states)])
            env.step(deepcopy(action))  # a wrapper may change an array in place
        self._slot += 1


def _entries_after(env: EnvCopy, state: np.ndarray, action: Any) -> np.ndarray:
    """Returns the numbers of the observation that follows the action in the state."""
    env.probe.jump_to(state)
    env.step(deepcopy(action))
    return _entries_of(env.observation)


def _entries_of(observation: Any) -> np.ndarray:
    """Returns all the numbers of an observation in a flat array. A dict's are in order of key."""
    if isinstance(observation, dict):
        observation = tuple(observation[key] for key in sorted(observation))
    if isinstance(observation, tuple):
        return np.concatenate([_entries_of(part) for part in observation])
    return np.array(observation, dtype=float).ravel()


def same_observation(first: Any, second: Any) -> bool:
    """Returns whether two observations hold the same numbers, to the precision of a float32."""
    if isinstance(first, dict | tuple) or isinstance(second, dict | tuple):
        return data_equivalence(first, second)
    if np.shape(first) != np.shape(second):
        return False
    if np.array_equal(first, second):
        return True
    return np.allclose(first, second, rtol=1e-6, atol=1e-7, equal_nan=True)
