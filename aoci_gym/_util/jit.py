"""The one way in which this package compiles a function.

A kernel may take and return numbers, arrays, tuples, NamedTuples and NumPy's Generators. numba's
typed containers and classes must stay inside it, since Ctrl-C is not safe while they cross (see
`boxing`). A running kernel does not see Ctrl-C, so long work is done in short calls.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any, TypeVar

import numba
from numba.core.registry import CPUDispatcher

from aoci_gym._util import boxing, interrupts, notices
from aoci_gym._util.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning, except to
# `np.isfinite`, whose test x - x is then folded to 0: compare with `np.inf` instead.
_OPTIONS = {
    "nopython": True,
    "fastmath": {"reassoc", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the machine code if any folder can be written."""
    return _compile(function, _OPTIONS)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing and is called often, so is spared counting references."""
    options = {"_nrt": False, "forceinline": True, "no_cpython_wrapper": True}
    return _compile(function, _OPTIONS | options, _Leaf)


def thin(function: Function) -> Function:
    """A kernel that does little but call others. In a kernel its text takes the call's place,
    since each level of calls would otherwise optimise all that lies below it again."""
    return _compile(function, _OPTIONS | {"inline": "always"})


def _compile(function: Function, options: dict[str, Any], kind: Any = None) -> Function:
    return function if numba.config.DISABLE_JIT else (kind or _Kernel)(function, {}, options)


class _Compiler(boxing.Compiler):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        notices.compiling()
        return super().compile_extra(function)


class _Kernel(CPUDispatcher):
    def __init__(self, function: Any, variables: dict[str, Any], options: dict[str, Any]) -> None:
        super().__init__(function, variables, dict(options), pipeline_class=_Compiler)
        with suppress(RuntimeError):
            self._cache = Cache(self)

    def compile(self, signature: Any) -> Any:
        # LLVM calls back into Python, where an interrupt would be lost and leave code half made.
        with interrupts.postponed():
            return super().compile(signature)


class _Leaf(_Kernel):
    """It has no wrapper for Python, which is slow to compile. A call from there gets a twin."""

    def __call__(self, *arguments: Any) -> Any:
        return self._twin(*arguments)

    @cached_property
    def _twin(self) -> Any:
        return _compile(self.py_func, self.targetoptions | {"no_cpython_wrapper": False})
