"""How time and memory grow with the model, and how long whole commands take."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import aoci_gym
from benchmarks.timing import Measurement, Trial, median_times, peak_allocated_bytes, timed
from benchmarks.works import evaluate_threshold, walk_model

# Each pair of caps differs by a factor of √10, and so the states by a factor of ten.
_WALK_CAPS = (632, 2000)
_SCENARIO_CAPS = {
    "AoCI-Bursty-v0": (632, 2000),
    "AoCI-Battery-v0": (316, 1000),
    "AoCI-Field-v0": (190, 600),
}

_PRINT_PEAK_KIBIBYTES = """
import re, aoci_gym
aoci_gym.solve(aoci_gym.Model("walk:4,0.2", 0.8, max_aoci=2000))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def measurements() -> Iterator[Measurement]:
    """Yields the growth of `solve` and `evaluate`, the peak memory, and `aoci trace`'s time."""
    yield _growth("`solve`", aoci_gym.solve, walk_model, _WALK_CAPS)
    yield _growth("`evaluate`", evaluate_threshold, walk_model, _WALK_CAPS)
    for env_id, caps in _SCENARIO_CAPS.items():
        yield _growth(
            f"`solve`, `{env_id}`", aoci_gym.solve, partial(_scenario_model, env_id), caps
        )
    if sys.platform == "linux":
        yield _peak_memory()
    yield _trace_command()


def _scenario_model(env_id: str, caps: int) -> aoci_gym.Model:
    return aoci_gym.scenarios.model(env_id, max_aoci=caps)


def _growth(
    name: str,
    function: Callable[[aoci_gym.Model], object],
    make_model: Callable[[int], aoci_gym.Model],
    caps: tuple[int, int],
) -> Measurement:
    """Returns by what factors a function's time and memory grow between two sizes of a model."""
    small_caps, large_caps = caps

    def small() -> None:
        function(make_model(small_caps))

    def large() -> None:
        function(make_model(large_caps))

    times = median_times({"small": timed(small), "large": timed(large)}, rounds=5)
    time_ratio = times["large"] / times["small"]
    memory_ratio = peak_allocated_bytes(large) / peak_allocated_bytes(small)
    return Measurement(
        f"{name}, caps {small_caps:,} to {large_caps:,}: ten times the states",
        f"{time_ratio:.1f}× the time, {memory_ratio:.1f}× the memory",
    )


def _peak_memory() -> Measurement:
    kibibytes = int(subprocess.check_output([sys.executable, "-c", _PRINT_PEAK_KIBIBYTES]))
    megabytes = kibibytes * 1024 / 1e6
    return Measurement(
        "`solve` at caps 2,000, the whole process", f"{megabytes:.0f} MB at the peak"
    )


def _trace_command() -> Measurement:
    with tempfile.TemporaryDirectory() as folder:
        trials = {}
        for rows in (100_000, 1_000_000):
            log = Path(folder, f"{rows}.csv")
            aoci_gym.traces.write_synthetic_log(log, rows)
            trials[rows] = _command_trial("trace", str(log), "--out", str(log.with_suffix(".json")))
        short, long = median_times(trials, rounds=3).values()
    return Measurement(
        "`aoci trace`, 100,000 and 1,000,000 rows", f"{short:.1f} s and {long:.1f} s"
    )


def _command_trial(*arguments: str) -> Trial:
    """Returns a trial that runs `aoci` with these arguments, as a new process."""
    command = [sys.executable, "-m", "aoci_gym", *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))
