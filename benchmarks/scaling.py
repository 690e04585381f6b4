"""How time and memory grow, and what a whole command takes. Yields lines of a table."""

import subprocess
import sys
import tempfile
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import aoci_gym
from benchmarks.timing import Trial, medians, timed
from benchmarks.works import walk

_PEAK = """
import re, aoci_gym
aoci_gym.solve(aoci_gym.Model("walk:4,0.2", 0.8, max_aoci=2000))
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def lines() -> Iterator[tuple[str, str]]:
    def score(model: aoci_gym.Model) -> object:
        return aoci_gym.evaluate(model, aoci_gym.policies.threshold(5))

    yield _growth("`solve`", aoci_gym.solve, walk, 632, 2000)
    yield _growth("`evaluate`", score, walk, 632, 2000)
    for name, caps in (("Bursty", (632, 2000)), ("Battery", (316, 1000)), ("Field", (190, 600))):
        env_id = f"AoCI-{name}-v0"
        yield _growth(f"`solve`, `{env_id}`", aoci_gym.solve, partial(_scenario, env_id), *caps)
    if sys.platform == "linux":
        kibibytes = int(subprocess.check_output([sys.executable, "-c", _PEAK]))
        yield (
            "`solve` at caps 2,000, the whole process",
            f"{kibibytes * 1024 / 1e6:.0f} MB at the peak",
        )
    yield "`aoci solve`, warm cache", f"{medians({0: _command('solve')}, 5)[0]:.1f} s"

    with tempfile.TemporaryDirectory() as folder:
        trials = {}
        for rows in (100_000, 1_000_000):
            log = Path(folder, f"{rows}.csv")
            aoci_gym.traces.write_synthetic_log(log, rows)
            trials[rows] = _command("trace", str(log), "--out", str(log.with_suffix(".json")))
        short, long = medians(trials, 3).values()
    yield "`aoci trace`, 100,000 and 1,000,000 rows", f"{short:.1f} s and {long:.1f} s"


def _scenario(env_id: str, caps: int) -> aoci_gym.Model:
    return aoci_gym.scenarios.model(env_id, max_aoci=caps)


def _growth(
    name: str,
    work: Callable[[aoci_gym.Model], object],
    model: Callable[[int], aoci_gym.Model],
    *caps: int,
) -> tuple[str, str]:
    small, large = (partial(lambda each: work(model(each)), each) for each in caps)
    times = medians({"small": timed(small), "large": timed(large)}, 5)
    return (
        f"{name}, caps {caps[0]:,} to {caps[1]:,}: ten times the states",
        f"{times['large'] / times['small']:.1f}× the time, "
        f"{_allocated(large) / _allocated(small):.1f}× the memory",
    )


def _allocated(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _command(*arguments: str) -> Trial:
    command = [sys.executable, "-m", "aoci_gym", *arguments]
    return timed(lambda: subprocess.run(command, check=True, capture_output=True))
