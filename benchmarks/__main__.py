"""Prints the tables of docs/speed.md. Run it on a quiet machine.

Name parts to run only those, as in `python -m benchmarks first_answer release`.
"""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from aoci_gym._util.checks import check_choice
from aoci_gym._util.jit import compile_from_now_on

_LIBRARIES = ("gymnasium", "numpy", "numba", "scipy")
# Modules of this package. The first kind has `results`, and the second `measurements`.
_COMPARISONS = ("first_answer", "stepping", "solving", "indexing", "release")
_MEASUREMENTS = ("scaling", "networks", "values")


def main() -> None:
    """Prints the machine, a table of comparisons, and a table of single measurements."""
    all_parts = (*_COMPARISONS, *_MEASUREMENTS)
    parts = sys.argv[1:] or all_parts
    for part in parts:
        check_choice("part", part, all_parts)
    compile_from_now_on()

    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    python = platform.python_version()
    print(f"{_processor_name()}, {os.cpu_count()} cores. Python {python}, {libraries}.\n")

    _print_row("work", "ours", "beside", "theirs", "speed-up")
    _print_row(":--", "--:", ":--", "--:", "--:")
    for part in parts:
        if part in _COMPARISONS:
            for work, peer, ours, theirs in import_module(f"benchmarks.{part}").results():
                speed_up = _format_ratio(theirs / ours)
                _print_row(work, _format_duration(ours), peer, _format_duration(theirs), speed_up)

    print()
    _print_row("work", "measured")
    _print_row(":--", ":--")
    for part in parts:
        if part in _MEASUREMENTS:
            for measurement in import_module(f"benchmarks.{part}").measurements():
                _print_row(*measurement)


def _print_row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _processor_name() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    match = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    return match[1] if match else platform.processor()


def _format_duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.3g} s"
    if seconds >= 1e-3:
        return f"{seconds * 1e3:.3g} ms"
    return f"{seconds * 1e6:.3g} µs"


def _format_ratio(ratio: float) -> str:
    if ratio > 20:
        return f"{ratio:,.0f}×"
    if ratio >= 2:
        return f"{ratio:.1f}×"
    return f"{ratio:.2f}×"


if __name__ == "__main__":
    main()
