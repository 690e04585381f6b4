"""Notices when a user's code draws random numbers."""

import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from aoci_gym.adapters.wrapper_study.references import referenced

_GENERATOR_TYPES = (np.random.Generator, np.random.RandomState, random.Random)


def watch_for_draws(*objects: Any, ignore: Any = None) -> Callable[[], bool]:
    """Returns a test of whether anything has since drawn from a global generator, or from one that
    the objects hold, other than `ignore`.

    It can miss a generator that is deeply hidden, so it only says where to look harder.
    """
    held = [each for each in referenced(objects) if isinstance(each, _GENERATOR_TYPES)]
    generators = [random, np.random, *(each for each in held if each is not ignore)]

    def states() -> list[Any]:
        found = [_state_of(generator) for generator in generators]
        if torch := sys.modules.get("torch"):
            found.append(torch.get_rng_state().numpy().tobytes())
        return found

    before = states()
    return lambda: states() != before


def _state_of(generator: Any) -> Any:
    """Returns a value that compares equal only while the generator has not been used."""
    if isinstance(generator, random.SystemRandom):
        return object()  # it has no state, so assume that it was used
    if isinstance(generator, np.random.Generator):
        return str(generator.bit_generator.state)
    if hasattr(generator, "getstate"):
        return generator.getstate()
    _, key, *position = generator.get_state()
    return key.tobytes(), position
