"""The command as a process: Ctrl-C, the end of its workers, and its note on compiling."""

import json
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

TIMEOUT_SECONDS = 300
INTERRUPTED = "interrupted: finished files are safe, and aoci bench resumes from them"
COMPILING = "note: compiling the solver. This happens once, and is then cached"

# Source code that defines `press()`, which acts as Ctrl-C does.
PRESS = "import signal, time\npress = lambda *_: signal.raise_signal(signal.SIGINT)\n"
AGENT = """
import os, time
from pathlib import Path
import numpy as np
from aoci_gym import policies
from aoci_gym._util.jit import kernel

@kernel()
def spin(x, until):
    while x != until:
        x = np.cos(x)
    return x

def quick(env, steps, seed):
    spin(0.0, 1.0)
    return policies.zero_wait()

def endless(env, steps, seed):
    spin(0.0, 1.0)
    Path(f"{os.getpid()}.spinning").touch()
    spin(0.0, 2.0)
"""
# It makes `spin` pass for one of the solver's kernels, which are all in the cache already.
AS_THE_SOLVER = """
spin.__wrapped__.__module__ = "aoci_gym.exact"
"""
BENCH = "bench --env AoCI-v0 --seeds 2 --workers 2 --json --agent"


@pytest.fixture(autouse=True)
def _scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(AGENT)


@contextmanager
def running(arguments, program=("-m", "aoci_gym")):
    """Yields the command's process, and kills its process group if the test fails."""
    with subprocess.Popen(
        [sys.executable, *program, *arguments.split()],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        except BaseException:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            raise


def wait_until_spinning(process, count):
    """Returns once `count` processes have reached the endless kernel of `AGENT`."""
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while len(list(Path().glob("*.spinning"))) < count:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def assert_interrupted(process):
    out, err = process.communicate(timeout=TIMEOUT_SECONDS)
    messages = [line for line in err.splitlines() if not line.startswith("note: compiling")]
    assert (process.returncode, out, messages) == (130, "", [INTERRUPTED])


@pytest.mark.parametrize("program", [("-m", "aoci_gym"), ("aoci",)], ids=" ".join)
@pytest.mark.parametrize(
    "library",
    [
        "press()",
        "try: press()\nexcept BaseException as error: raise ImportError from error",
        "type('Dropped', (), {'__del__': press})()\ntime.sleep(9999)",
    ],
    ids=["raised", "disguised", "dropped"],
)
def test_ctrl_c_during_the_commands_imports(program, library):
    Path("aoci").write_text("import sys\nfrom aoci_gym.__main__ import main\nsys.exit(main())")
    Path("cyclopts.py").write_text(PRESS + library)
    with running("solve", program) as process:
        assert_interrupted(process)


def test_ctrl_c_that_a_command_takes_for_a_mistake():
    Path("mine.py").write_text(PRESS + "try: press()\nexcept BaseException: raise ImportError")
    with running("train mine:quick") as process:
        assert_interrupted(process)


def test_ctrl_c_while_compiling():
    stall = """
from numba.core import event
class Stall(event.Listener):
    on_start = on_end = lambda *_: (press(), time.sleep(9999))
event.register("numba:compile", Stall())
"""
    Path("mine.py").write_text(AGENT + PRESS + stall + "spin(0.0, 1.0)")
    with running("train mine:quick") as process:
        assert_interrupted(process)


def test_ctrl_c_inside_a_kernel():
    Path("mine.py").write_text(AGENT + "endless(None, 0, 0)")
    with running("train mine:endless") as process:
        wait_until_spinning(process, 1)
        process.send_signal(signal.SIGINT)
        assert_interrupted(process)


def test_a_program_that_calls_the_command_goes_on(aoci):
    Path("pressing.py").write_text("raise KeyboardInterrupt")
    assert aoci("train pressing:train", code=130) == ""
    assert aoci.err == INTERRUPTED


def test_the_library_leaves_ctrl_c_alone_and_compiles_in_silence():
    program = "import signal, sys; del sys.argv[1:]; import mine; mine.spin(0.0, 1.0)\n"
    program += "print(signal.getsignal(signal.SIGINT))"
    with running("--logdir runs/aoci", ("-c", program)) as process:
        assert process.communicate(timeout=TIMEOUT_SECONDS) == (
            f"{signal.default_int_handler}\n",
            "",
        )


def test_a_benchmark_runs_outside_the_main_thread(aoci):
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(aoci, f"{BENCH} q-learning --steps 100").result()["ran"] == 2


def test_workers_end_with_a_benchmark_that_is_killed():
    with running(f"{BENCH} mine:endless") as process:
        wait_until_spinning(process, 2)
        process.kill()
        # This returns only when the workers end, since they hold the same pipes.
        process.communicate(timeout=TIMEOUT_SECONDS)
    assert process.returncode == -signal.SIGKILL


def test_the_note_on_compiling_comes_once_for_all_workers_and_only_with_a_cold_cache(aoci):
    aoci(f"{BENCH} q-learning --steps 100 --out first")
    Path("mine.py").write_text(AGENT + AS_THE_SOLVER)
    for folder, note in (("cold", f"{COMPILING}\n"), ("warm", "")):
        with running(f"{BENCH} mine:quick --out {folder}") as process:
            out, err = process.communicate(timeout=TIMEOUT_SECONDS)
        assert (json.loads(out)["ran"], err) == (2, note)
