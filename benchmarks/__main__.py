"""Prints the tables of docs/speed.md. Run it on a quiet machine."""

import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import indexing, networks, release, scaling, solving, stepping

_LIBRARIES = ("gymnasium", "numpy", "numba", "scipy")


def main() -> None:
    """Prints the machine, a table of comparisons, and a table of single measurements."""
    libraries = ", ".join(f"{name} {version(name)}" for name in _LIBRARIES)
    python = platform.python_version()
    print(f"{_processor_name()}, {os.cpu_count()} cores. Python {python}, {libraries}.\n")

    _print_row("work", "ours", "beside", "theirs", "speed-up")
    _print_row(":--", "--:", ":--", "--:", "--:")
    for module in (stepping, solving, indexing, release):
        for work, peer, ours, theirs in module.results():
            speed_up = _format_ratio(theirs / ours)
            _print_row(work, _format_duration(ours), peer, _format_duration(theirs), speed_up)

    print()
    _print_row("work", "measured")
    _print_row(":--", ":--")
    for module in (scaling, networks):
        for measurement in module.measurements():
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
