"""The benchmark behind `aoci bench` and `aoci report`."""

# Running: `planning` lists the `jobs`, and `runner` has `executors` run those that have no file
# yet. Each run's record is stored by `results`.
#
# Reporting: `entries` groups the records into boards, and `leaderboard` sums each board up in rows
# of numbers. `tables`, `latex` and `figures` format those, and `report` writes the files.
# `scores_file` carries the runs' scores from one report to another, where `beside` matches them.

from aoci_gym.bench.frames import load

__all__ = ["load"]


def __dir__() -> list[str]:
    return __all__
