"""Describes all that numba freezes into a kernel: its code, its constants and its callees."""

import inspect
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.registry import cpu_target
from numba.extending import is_jitted

# Their versions stand for their contents.
_LIBRARIES = {"builtins", "llvmlite", "math", "numba", "numpy"}


def describe(value: Any) -> str:
    """A text that is the same in every process, until the machine code would differ."""
    return "\n".join(_parts(value, (), set()))


def _parts(value: Any, names: tuple[str, ...], seen: set[object]) -> Iterator[str]:
    """`names` are those in the code that reads `value`: the attributes that it can reach."""
    inner: list[Any] = []
    if is_jitted(value):
        inner = [value.py_func, value.targetoptions]
    elif isinstance(value, ModuleType | FunctionType | type):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        yield f"{home} {value.__name__}"
        if home.partition(".")[0] not in _LIBRARIES and (value, names) not in seen:
            seen.add((value, names))
            if isinstance(value, FunctionType):
                names = _names(value.__code__)
                inner = _of_function(value, names)
            else:
                members = {name: vars(value)[name] for name in names if name in vars(value)}
                inner = [getattr(value, "_fields", None), getattr(value, "_field_defaults", None)]
                inner += [members, dict(getattr(value, "__members__", {}))]
    elif isinstance(value, CodeType):
        yield repr((value.co_code, value.co_names, value.co_varnames, value.co_argcount))
        inner = [value.co_consts, getattr(value, "co_exceptiontable", None)]
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, set | frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, dict):
        inner = list(value.items())
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        inner = list(value)
    else:
        yield repr(value) if isinstance(value, str | bytes) else repr(value).partition(" at 0x")[0]
    for each in inner:
        yield from _parts(each, names, seen)


def _of_function(function: FunctionType, names: tuple[str, ...]) -> list[Any]:
    read = {name: function.__globals__[name] for name in names if name in function.__globals__}
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    defaults = function.__defaults__, function.__kwdefaults__
    return [function.__code__, read, enclosed, defaults, _overloads(function)]


def _overloads(function: FunctionType) -> list[Any]:
    """What `register_jitable` or `overload` has told numba of a plain function."""
    try:
        templates = cpu_target.typing_context.resolve_value_type(function).templates
    except ValueError:
        return []
    told = "_overload_func", "_jit_options"
    return [getattr(template, name, None) for template in templates for name in told]


def _names(code: CodeType) -> tuple[str, ...]:
    nested = filter(inspect.iscode, code.co_consts)
    return code.co_names + tuple(name for each in nested for name in _names(each))
