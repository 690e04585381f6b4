"""The random generators of other people's code: noticing their use, and leaving them as found."""

import random
import sys
from collections.abc import Callable
from functools import partial
from itertools import islice
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_DEPTH, _BREADTH = 4, 64


def watch(*suspects: Any, but: Any = None) -> Callable[[], bool]:
    """A test of whether anything has since drawn from a global generator, or from one that the
    suspects hold. It can miss one that is deeply hidden, so it only says where to look harder."""
    found = {id(each): each for each in suspects}
    nearest = list(suspects)
    for _ in range(_DEPTH):
        held = {id(each): each for holder in nearest for each in _held_by(holder)}
        nearest = [each for key, each in held.items() if key not in found]
        found |= held
    own = np.random.Generator | np.random.RandomState | random.Random
    generators = [random, np.random, *(each for each in found.values() if isinstance(each, own))]
    generators = [each for each in generators if each is not but]

    def states() -> list[Any]:
        torch = sys.modules.get("torch")
        return [*map(_state, generators), torch and torch.get_rng_state().numpy().tobytes()]

    before = states()
    return lambda: states() != before


def _state(generator: Any) -> Any:
    if isinstance(generator, random.SystemRandom):
        return object()  # it has no state, so assume that it was used
    if isinstance(generator, np.random.Generator):
        return str(generator.bit_generator.state)
    if hasattr(generator, "getstate"):
        return generator.getstate()
    _, key, *position = generator.get_state()
    return key.tobytes(), position


def _held_by(holder: Any) -> list[Any]:
    if isinstance(holder, FunctionType):
        named = [holder.__globals__.get(name) for name in holder.__code__.co_names]
        return [*named, *(holder.__closure__ or ()), *(holder.__defaults__ or ())]
    if isinstance(holder, CellType):
        try:
            return [holder.cell_contents]
        except ValueError:  # not yet filled
            return []
    if isinstance(holder, MethodType):
        return [holder.__self__, holder.__func__]
    if isinstance(holder, partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    if isinstance(holder, ModuleType | type):
        return []
    members = [*getattr(holder, "__dict__", {}).values(), *vars(type(holder)).values()]
    return list(islice(members, _BREADTH)) if hasattr(holder, "__dict__") else []
