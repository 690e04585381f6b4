"""The time to a first answer: whole processes, beside a hand-written SciPy script."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import aoci_gym
from benchmarks.timing import Result, check_equal, empty_cache_variables, median_times, timed

_SCRIPT = str(Path(__file__).with_name("scipy_script.py"))
_SOLVE = "import aoci_gym; best = aoci_gym.solve({0!r})"
_EVALUATE = _SOLVE + "; aoci_gym.evaluate({0!r}, aoci_gym.policies.threshold(4))"
_ROUNDS = 9


def results() -> Iterator[Result]:
    """Yields a comparison for each first answer, with no compiled code in the cache."""
    script_cost = float(subprocess.check_output([sys.executable, _SCRIPT]))
    check_equal("the script", aoci_gym.solve("AoCI-v0").average_cost, script_cost, tolerance=1e-6)

    programs = {
        "script": [_SCRIPT],
        "first `solve`, `AoCI-v0`": ["-c", _SOLVE.format("AoCI-v0")],
        "first `solve`, `AoCI-Frugal-v0`": ["-c", _SOLVE.format("AoCI-Frugal-v0")],
        "first `solve` and `evaluate`, `AoCI-v0`": ["-c", _EVALUATE.format("AoCI-v0")],
        "first `aoci solve`": ["-m", "aoci_gym", "solve"],
    }
    with tempfile.TemporaryDirectory() as bytecode:
        trials = {
            work: timed(partial(_run_on_empty_cache, arguments, bytecode))
            for work, arguments in programs.items()
        }
        median_times(trials, rounds=1)  # writes Python's bytecode, as installing a package does
        times = median_times(trials, _ROUNDS)
    script_time = times.pop("script")
    for work, seconds in times.items():
        yield Result(work, "a SciPy script for `AoCI-v0`", seconds, script_time)


def _run_on_empty_cache(arguments: list[str], bytecode_folder: str) -> None:
    with tempfile.TemporaryDirectory() as cache:
        variables = empty_cache_variables(cache)
        variables |= {"PYTHONPYCACHEPREFIX": bytecode_folder, "PYTHONDONTWRITEBYTECODE": ""}
        command = [sys.executable, *arguments]
        subprocess.run(command, env=variables, check=True, capture_output=True)
