"""The one way in which this package compiles a function. numba is imported when first needed.

Python calls a `kernel`, which may call other kernels and `inner` and `leaf` functions. Those two
decorators return the plain function, and only make it known to numba. So a kernel can also run as
it is, in the interpreter, which answers a small job long before the compiler would.

numba optimises a callee again inside each of its callers. So kernels are kept shallow, and Python
calls them one after another where it can.

A running kernel does not see Ctrl-C, so long work is done in short calls.
"""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from aoci_gym._util import interrupts, notices
from aoci_gym._util.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise. Infinity and NaN keep their meaning, except to
# `np.isfinite`, whose test x - x is then folded to 0: compare with `np.inf` instead.
_OPTIONS = {"fastmath": {"reassoc", "nsz"}, "error_model": "numpy", "no_cfunc_wrapper": True}

# A unit of work is what the interpreter does in about a microsecond. A process may spend this
# many there, in all, and no more than half of what is left in one call.
_work_left: float = 3e6
_NO_INTERPRETER = -math.inf

# What compiled code may call, the function to compile for it, and the options.
_unregistered: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []
_setting_up = threading.RLock()


def compile_from_now_on() -> None:
    """Ends the use of the interpreter in this process.

    Call it before long work, and before work that a seed must repeat exactly, since the two ways
    round differently.
    """
    global _work_left
    _work_left = _NO_INTERPRETER


def expect_work(work: float) -> None:
    """Ends the use of the interpreter unless a job of about this many units is small enough."""
    if work > _work_left / 2:
        compile_from_now_on()


def inner(function: Function) -> Function:
    """Lets kernels call the function. Use it unless the function qualifies as a `leaf`."""
    _unregistered.append((function, function, _OPTIONS))
    return function


def leaf(function: Function) -> Function:
    """Lets kernels call a function that allocates nothing and is called often.

    It is inlined and counts no references, without which the loops around it would not vectorise.
    """
    _unregistered.append((function, function, _OPTIONS | {"_nrt": False, "forceinline": True}))
    return function


def kernel(
    *, work: Callable[..., float] | None = None, allocates: bool = True, is_step: bool = False
) -> Callable[[Function], Function]:
    """Returns a decorator for a function that Python calls, and that is compiled when it does.

    Args:
        work: Estimates the units of work from the function's arguments. With it, the function
            runs in the interpreter while the process has done little. Without it, it never does.
        allocates: False if it makes no array. It is then compiled as a `leaf` is.
        is_step: True if it is called for every slot. Other kernels hold Ctrl-C back, because one
            that arrives while numba converts a value can crash the process. That takes too long
            for a step. So a step may take only numbers, arrays and plain tuples, and return only a
            number: converting those runs no Python code.
    """
    options = _OPTIONS | {"nogil": True, "_nrt": allocates}

    def decorate(function: Function) -> Function:
        entry_point = Kernel(function, options, work, is_step)
        _unregistered.append((entry_point, function, _OPTIONS | {"_nrt": allocates}))
        return cast(Function, entry_point)

    return decorate


class Kernel:
    """A function that `kernel` has decorated.

    Attributes:
        is_loaded: Whether this process has run its machine code.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        options: dict[str, Any],
        work: Callable[..., float] | None,
        is_step: bool,
    ) -> None:
        functools.update_wrapper(self, function)
        self._function = function
        self._options = options
        self._work = work
        self._is_step = is_step
        self._cache = KernelCache(function)
        self._dispatcher: Any = None
        self.is_loaded = False

    def __call__(self, *arguments: Any) -> Any:
        if self._is_step and self.is_loaded:
            return self._run_compiled(arguments)
        if self._work and _spend_in_interpreter(self._work(*arguments)):
            return self._interpret(arguments)
        # This also covers compiling, in which an interrupt would be lost and leave code half made.
        with interrupts.postponed():
            if self._dispatcher is None:
                self._set_up()
            return self._run_compiled(arguments)

    def __reduce__(self) -> str:
        return self._function.__qualname__  # pickled and copied by name, as a function is

    def _interpret(self, arguments: tuple) -> Any:
        with np.errstate(all="ignore"):  # as in compiled code
            return _with_python_numbers(self._function(*arguments))

    def _run_compiled(self, arguments: tuple) -> Any:
        compilations_before = notices.compilations
        result = self._dispatcher(*arguments)
        if notices.compilations != compilations_before:
            self._cache.save()
        self.is_loaded = True
        return result

    def _set_up(self) -> None:
        """Makes numba's dispatcher, which compiles or loads the machine code when it is called."""
        import numba

        with _setting_up:
            notices.listen_to_numba()
            while _unregistered:
                _register(*_unregistered.pop())
            if self._dispatcher is None:
                with self._cache.lend_to_numba() as can_cache:
                    self._dispatcher = numba.njit(self._function, cache=can_cache, **self._options)


def _register(callee: Callable[..., Any], function: Callable[..., Any], options: dict) -> None:
    """Has numba compile `function` wherever compiled code calls `callee`."""
    from numba.extending import overload

    overload(callee, jit_options=options, strict=False)(lambda *_, **__: function)


def _spend_in_interpreter(work: float) -> bool:
    """Returns whether the interpreter should do this work. After one refusal it does no more."""
    global _work_left
    expect_work(work)
    if _work_left == _NO_INTERPRETER:
        return False
    _work_left -= work
    return True


def _with_python_numbers(result: Any) -> Any:
    """Returns the result with Python's numbers in place of NumPy's, as a compiled kernel does."""
    if type(result) is tuple:
        return tuple(map(_with_python_numbers, result))
    return result.item() if isinstance(result, np.generic) else result
