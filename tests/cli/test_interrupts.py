"""The command as a process: Ctrl-C, its workers' end, and its word on compiling."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")

PATIENCE = 300
INTERRUPTED = "interrupted: finished files are safe, and aoci bench resumes from them"
COMPILING = "note: compiling, which takes some seconds. The result is cached for later runs"

PRESS = "import signal, time\npress = lambda *_: signal.raise_signal(signal.SIGINT)\n"
AGENT = """
import os, time
from pathlib import Path
import numpy as np
from aoci_gym import policies
from aoci_gym._util.jit import kernel

@kernel
def spin(x, until):
    while x != until:
        x = np.cos(x)
    return x

def brief(env, steps, seed):
    spin(0.0, 1.0)
    return policies.zero_wait()

def endless(env, steps, seed):
    spin(0.0, 1.0)
    Path(f"{os.getpid()}.spinning").touch()
    spin(0.0, 2.0)
"""
BENCH = "bench --env AoCI-v0 --seeds 2 --workers 2 --json --agent"


@pytest.fixture(autouse=True)
def _scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(AGENT)


@contextmanager
def started(words, program=("-m", "aoci_gym")):
    with subprocess.Popen(
        [sys.executable, *program, *words.split()],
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
    deadline = time.monotonic() + PATIENCE
    while len(list(Path().glob("*.spinning"))) < count:
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.05)


def assert_interrupted(process):
    out, err = process.communicate(timeout=PATIENCE)
    said = [line for line in err.splitlines() if line != COMPILING]
    assert (process.returncode, out, said) == (130, "", [INTERRUPTED])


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
def test_ctrl_c_during_the_first_imports(program, library):
    Path("aoci").write_text("import sys\nfrom aoci_gym.cli import main\nsys.exit(main())")
    Path("numpy.py").write_text(PRESS + library)
    with started("solve", program) as process:
        assert_interrupted(process)


def test_ctrl_c_that_a_command_takes_for_a_mistake():
    Path("mine.py").write_text(PRESS + "try: press()\nexcept BaseException: raise ImportError")
    with started("train mine:brief") as process:
        assert_interrupted(process)


def test_ctrl_c_while_compiling():
    stall = "from aoci_gym._util import notices\n"
    stall += "notices.before_compiling(lambda: (press(), time.sleep(9999)))\n"
    Path("mine.py").write_text(AGENT + PRESS + stall + "spin(0.0, 1.0)")
    with started("train mine:brief") as process:
        assert_interrupted(process)


def test_ctrl_c_inside_a_kernel():
    Path("mine.py").write_text(AGENT + "endless(None, 0, 0)")
    with started("train mine:endless") as process:
        wait_until_spinning(process, 1)
        process.send_signal(signal.SIGINT)
        assert_interrupted(process)


def test_a_program_that_calls_the_command_goes_on(aoci):
    Path("pressing.py").write_text("raise KeyboardInterrupt")
    assert aoci("train pressing:train", code=130) == ""
    assert aoci.err == INTERRUPTED


def test_the_library_leaves_ctrl_c_alone_and_compiles_in_silence():
    program = "import mine, signal; mine.spin(0.0, 1.0); print(signal.getsignal(signal.SIGINT))"
    with started("aoci", ("-c", program)) as process:
        assert process.communicate(timeout=PATIENCE) == (f"{signal.default_int_handler}\n", "")


def test_workers_end_with_a_benchmark_that_is_killed():
    with started(f"{BENCH} mine:endless") as process:
        wait_until_spinning(process, 2)
        process.kill()
        process.communicate(
            timeout=PATIENCE
        )  # the workers hold these pipes for as long as they live
    assert process.returncode == -signal.SIGKILL


def test_compiling_is_said_once_for_all_workers_and_only_when_true():
    for folder, said in (("cold", f"{COMPILING}\n"), ("warm", "")):
        with started(f"{BENCH} mine:brief --out {folder}") as process:
            out, err = process.communicate(timeout=PATIENCE)
        assert (json.loads(out)["ran"], err) == (2, said)
