"""Finds what a user's functions and objects refer to."""

from collections.abc import Iterable
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

# How far to search an object.
_MAX_DEPTH = 4
_MAX_MEMBERS = 64


def referenced(objects: Iterable[Any], stop_at: tuple[type, ...] = ()) -> list[Any]:
    """Returns the objects, and what they refer to within a few steps.

    Instances of the classes `stop_at` are returned, but not looked into.
    """
    found = {id(each): each for each in objects}
    newest = list(found.values())
    for _ in range(_MAX_DEPTH):
        holders = [each for each in newest if not isinstance(each, stop_at)]
        members = {id(member): member for each in holders for member in _members_of(each)}
        newest = [member for key, member in members.items() if key not in found]
        found |= members
    return list(found.values())


def names_in(code: CodeType) -> set[str]:
    """Returns the attributes, the globals and the strings that a function's code mentions."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, str):
            names.add(constant)
        elif isinstance(constant, CodeType):
            names |= names_in(constant)
    return names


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
