import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pytest
from numba.core import event

from aoci_gym._util import interrupts, jit
from aoci_gym._util.jit import kernel

# A timer stands in for the keyboard, and strikes at every point of a call sooner or later.
INTERRUPTED_CALLS = """
import signal, threading
import numpy as np
from tests.util.test_jit import Pair, mixed, step

pair = Pair(0.5, np.zeros(2))
rng = np.random.default_rng(0)
calls = [lambda: mixed(rng, pair), lambda: step(tuple(pair), pair.array)]
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: signal.raise_signal(signal.SIGINT))
for call in calls:
    call()
    for delay in np.linspace(1e-5, 3e-4, 500):
        try:
            signal.setitimer(signal.ITIMER_REAL, delay)
            while True:
                call()
        except KeyboardInterrupt:
            pass
assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
"""


class Pair(NamedTuple):
    number: float
    array: np.ndarray


@kernel()
def mixed(rng, pair):
    return Pair(rng.random(), pair.array), pair.array[1:], rng.random(dtype=np.float32)


@kernel(is_step=True)
def step(fields, out):
    out[0] = fields[0]
    return out[1]


def new_doubling_kernel(**options):
    scope = {}
    exec("def double(x): return 2 * x", scope)  # with no file, it is never cached
    return kernel(**options)(scope["double"])


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
def test_an_interrupt_at_any_point_of_a_call_is_a_keyboard_interrupt(pytestconfig):
    command = [sys.executable, "-c", INTERRUPTED_CALLS]
    done = subprocess.run(command, cwd=pytestconfig.rootpath, capture_output=True, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")


def test_an_interrupt_waits_for_the_compiler():
    class Interrupter(event.Listener):
        def on_start(self, _):
            signal.raise_signal(signal.SIGINT)

        def on_end(self, _):
            pass

    double = new_doubling_kernel()
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with event.install_listener("numba:compile", Interrupter()):
            with pytest.raises(KeyboardInterrupt):
                double(1)
            assert double(21) == 42  # it would be interrupted if it compiled again
    finally:
        signal.signal(signal.SIGINT, handler)


def test_a_kernel_runs_outside_the_main_thread():
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(new_doubling_kernel(), [1, 2])) == [2, 4]


def test_small_jobs_are_interpreted_until_their_work_adds_up(monkeypatch):
    monkeypatch.setattr(jit, "_work_left", 100)
    double = new_doubling_kernel(work=lambda x: x)
    was_compiled = []
    for work in (30, 30, 30, 1):
        assert double(work) == 2 * work
        was_compiled.append(double.is_loaded)
    assert was_compiled == [False, False, True, True]
    later = new_doubling_kernel(work=lambda x: x)
    later(1)
    assert later.is_loaded


def test_an_interrupt_waits_for_one_kernel_of_a_series_and_no_longer():
    double = new_doubling_kernel()
    answers = []

    @interrupts.postponed()
    def series():
        signal.raise_signal(signal.SIGINT)
        answers.append("held")
        answers.append(double(1))

    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            series()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert answers == ["held"]
    assert double.is_loaded


def test_a_handler_that_replaces_itself_stays_replaced():
    def first_press(*_):
        signal.signal(signal.SIGINT, signal.default_int_handler)

    handler = signal.signal(signal.SIGINT, first_press)
    try:
        with interrupts.postponed(), interrupts.postponed():
            signal.raise_signal(signal.SIGINT)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
