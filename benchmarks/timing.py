"""Interleaved timing."""

import os
import statistics
import time
import tracemalloc
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)

Trial = Callable[[], float]
"""Does the work once, and returns the seconds that count."""


class Result(NamedTuple):
    """The median seconds that we and a peer took for the same work."""

    work: str
    peer: str
    ours: float
    theirs: float


class Measurement(NamedTuple):
    """Something measured without a peer, in words."""

    work: str
    measured: str


def timed(
    work: Callable[[], object], scale: float = 1, clock: Callable[[], float] = time.perf_counter
) -> Trial:
    """Returns a trial that times the work. A scale of 1 / n gives the time of one of n steps."""

    def trial() -> float:
        started = clock()
        work()
        return (clock() - started) * scale

    return trial


def peak_allocated_bytes(work: Callable[[], object]) -> int:
    """Does the work once, and returns the most memory that it held at one time."""
    tracemalloc.start()
    work()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def median_times(trials: Mapping[Key, Trial], rounds: int) -> dict[Key, float]:
    """Returns each trial's median time. All run once a round, so that noise affects them alike."""
    times: dict[Key, list[float]] = {key: [] for key in trials}
    for _ in range(rounds):
        for key, trial in trials.items():
            times[key].append(trial())
    return {key: statistics.median(seconds) for key, seconds in times.items()}


def race(work: str, peer: str, ours: Trial, theirs: Trial, rounds: int = 9) -> Result:
    """Returns the median times of our trial and a peer's, after ours has been warmed up."""
    ours()  # loads the kernels
    times = median_times({"ours": ours, "theirs": theirs}, rounds)
    return Result(work, peer, times["ours"], times["theirs"])


def check_equal(peer: str, ours: float, theirs: float, tolerance: float) -> None:
    """Raises `RuntimeError` unless two answers agree, since their times would then mean nothing."""
    if not abs(ours - theirs) <= tolerance:
        raise RuntimeError(f"{peer} answered {theirs}, and we {ours}: the times mean nothing")


def empty_cache_variables(folder: str) -> dict[str, str]:
    """Returns the environment of a process that looks for compiled code in this folder alone."""
    return os.environ | {"NUMBA_CACHE_DIR": folder, "XDG_CACHE_HOME": folder}
