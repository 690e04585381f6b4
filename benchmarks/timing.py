"""Interleaved timing."""

import statistics
import time
from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, TypeVar

Key = TypeVar("Key", bound=Hashable)
Trial = Callable[[], float]
"""Does the work once, and returns the seconds that count."""


class Result(NamedTuple):
    work: str
    peer: str
    ours: float
    theirs: float


def timed(work: Callable[[], object], share: float = 1) -> Trial:
    def trial() -> float:
        started = time.perf_counter()
        work()
        return (time.perf_counter() - started) * share

    return trial


def medians(trials: Mapping[Key, Trial], rounds: int) -> dict[Key, float]:
    """Everyone runs once in each round, so that a noisy moment hits all alike."""
    times = [[trial() for trial in trials.values()] for _ in range(rounds)]
    return dict(zip(trials, map(statistics.median, zip(*times, strict=True)), strict=True))


def race(work: str, peer: str, ours: Trial, theirs: Trial, rounds: int = 9) -> Result:
    ours()  # loads the kernels
    return Result(work, peer, *medians({"ours": ours, "theirs": theirs}, rounds).values())


def check_equal(what: str, ours: float, theirs: float, tolerance: float) -> None:
    if not abs(ours - theirs) <= tolerance:
        raise RuntimeError(f"{what} answered {theirs}, and we {ours}: the times mean nothing")
