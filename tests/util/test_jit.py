import signal
import subprocess
import sys
from typing import NamedTuple

import numpy as np
import pytest

from aoci_gym._util import notices
from aoci_gym._util.jit import kernel

# A timer stands in for the keyboard, and strikes at every point of a call sooner or later.
INTERRUPTED_CALLS = """
import signal
import numpy as np
from tests.util.test_jit import Pair, mixed

arguments = np.random.default_rng(0), Pair(0.5, np.zeros(2))
mixed(*arguments)
signal.signal(signal.SIGALRM, signal.default_int_handler)
for delay in np.linspace(1e-5, 3e-4, 1000):
    try:
        signal.setitimer(signal.ITIMER_REAL, delay)
        while True:
            mixed(*arguments)
    except KeyboardInterrupt:
        pass
"""


class Pair(NamedTuple):
    number: float
    array: np.ndarray


@kernel
def mixed(rng, pair):
    return Pair(rng.random(), pair.array), pair.array[1:], rng.random(dtype=np.float32), rng


def test_values_cross_as_they_would_in_python():
    given, ours, theirs = Pair(0.5, np.arange(2.0)), *map(np.random.default_rng, (1, 1))
    mixed(np.random.default_rng(), given)
    held = Pair, given.array, ours, ours.bit_generator, ours.bit_generator.capsule
    references = list(map(sys.getrefcount, held))
    for _ in range(3):
        np.testing.assert_equal(mixed(ours, given)[:3], mixed.py_func(theirs, given)[:3])
    assert list(map(sys.getrefcount, held)) == references
    assert ours.bit_generator.state == theirs.bit_generator.state
    assert type(mixed(ours, given)[0]) is Pair


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
def test_an_interrupt_at_any_point_of_a_call_is_a_keyboard_interrupt(pytestconfig):
    command = [sys.executable, "-c", INTERRUPTED_CALLS]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_interrupt_waits_for_the_compiler():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no file, it is never cached
    double = kernel(scope["double"])
    notices.before_compiling(lambda: signal.raise_signal(signal.SIGINT))
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            double(1)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert len(double.signatures) == 1
    assert double(21) == 42
