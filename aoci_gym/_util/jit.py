"""The one way in which this package compiles a function.

A kernel may take and return numbers, arrays, tuples, NamedTuples and NumPy's Generators. numba's
typed containers and classes must stay inside it, since Ctrl-C is not safe while they cross (see
`boxing`). A running kernel does not see Ctrl-C, so long work is done in short calls.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba
from numba.core.registry import CPUDispatcher

from aoci_gym._util import boxing, interrupts, notices
from aoci_gym._util.cache import Cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning, except to
# `np.isfinite`, whose test x - x is then folded to 0: compare with `np.inf` instead.
_OPTIONS = {"nopython": True, "fastmath": {"reassoc", "nsz"}, "error_model": "numpy", "nogil": True}


def kernel(function: Function) -> Function:
    """Compile on first call, and cache the machine code if any folder can be written."""
    return _compile(function, _OPTIONS)


def leaf(function: Function) -> Function:
    """A kernel that allocates nothing and is called often, so is spared counting references."""
    return _compile(function, _OPTIONS | {"_nrt": False, "forceinline": True})


def _compile(function: Function, options: dict[str, Any]) -> Function:
    return function if numba.config.DISABLE_JIT else cast(Function, _Kernel(function, {}, options))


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
