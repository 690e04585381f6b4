"""Notices when a user's code draws random numbers."""

import random
import sys
from collections.abc import Callable, Iterable
from functools import partial
from types import CellType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_GENERATOR_TYPES = (np.random.Generator, np.random.RandomState, random.Random)
# How far to search an object for generators.
_MAX_DEPTH = 4
_MAX_MEMBERS = 64


def watch_for_draws(*objects: Any, ignore: Any = None) -> Callable[[], bool]:
    """Returns a test of whether anything has since drawn from a global generator, or from one that
    the objects hold, other than `ignore`.

    It can miss a generator that is deeply hidden, so it only says where to look harder.
    """
    held = [each for each in _referenced(objects) if isinstance(each, _GENERATOR_TYPES)]
    generators = [random, np.random, *(each for each in held if each is not ignore)]

    def states() -> list[Any]:
        found = [_state_of(generator) for generator in generators]
        if torch := sys.modules.get("torch"):
            found.append(torch.get_rng_state().numpy().tobytes())
        return found

    before = states()
    return lambda: states() != before


def _referenced(objects: Iterable[Any]) -> list[Any]:
    """Returns the objects, and what they refer to within a few steps."""
    found = {id(each): each for each in objects}
    newest = list(found.values())
    for _ in range(_MAX_DEPTH):
        members = {id(member): member for each in newest for member in _members_of(each)}
        newest = [member for key, member in members.items() if key not in found]
        found |= members
    return list(found.values())


def _members_of(holder: Any) -> list[Any]:
    if isinstance(holder, FunctionType):
        used_globals = [holder.__globals__.get(name) for name in holder.__code__.co_names]
        return [*used_globals, *(holder.__closure__ or ()), *(holder.__defaults__ or ())]
    if isinstance(holder, CellType):
        try:
            return [holder.cell_contents]
        except ValueError:  # not yet filled
            return []
    if isinstance(holder, MethodType):
        return [holder.__self__, holder.__func__]
    if isinstance(holder, partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    if isinstance(holder, ModuleType | type) or not hasattr(holder, "__dict__"):
        return []
    members = [*vars(holder).values(), *vars(type(holder)).values()]
    return members[:_MAX_MEMBERS]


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
