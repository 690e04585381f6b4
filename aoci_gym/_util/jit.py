"""The one way in which this package compiles a function."""

import inspect
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning.
_OPTIONS = {"fastmath": {"reassoc", "nsz"}, "error_model": "numpy", "nogil": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the machine code if any folder can be written."""
    return _compile(function, _OPTIONS)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing and is called often, so is spared counting references."""
    return _compile(function, _OPTIONS | {"_nrt": False, "forceinline": True})


def _compile(function: Function, options: dict[str, Any]) -> Function:
    # numba's cache notices edits to the kernel's own file only. It is keyed by the qualified
    # name, so a checksum there makes it notice edits to callees in other files too.
    files = sorted(_files_called(function) - {function.__code__.co_filename})
    checksum = zlib.crc32(b"".join(Path(file).read_bytes() for file in files))
    function.__qualname__ += f"_{checksum:08x}"
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def _files_called(function: Callable[..., Any]) -> set[str]:
    files = {function.__code__.co_filename}
    for name in function.__code__.co_names:
        callee = function.__globals__.get(name)
        callee = getattr(callee, "py_func", callee)
        if inspect.isfunction(callee) and callee is not function:
            files |= _files_called(callee)
    return files
