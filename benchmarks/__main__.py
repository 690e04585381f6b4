"""Prints the tables of docs/speed.md. Run it on a quiet machine."""

import itertools
import os
import platform
import re
from importlib.metadata import version
from pathlib import Path

from benchmarks import indexing, networks, release, scaling, solving, stepping


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor()


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


libraries = ", ".join(
    f"{name} {version(name)}" for name in ("gymnasium", "numpy", "numba", "scipy")
)
print(f"{_processor()}, {os.cpu_count()} cores. Python {platform.python_version()}, {libraries}.\n")
print("| work | ours | beside | theirs | speed-up |\n| :-- | --: | :-- | --: | --: |")
for work, peer, ours, theirs in itertools.chain.from_iterable(
    part.results() for part in (stepping, solving, indexing, release)
):
    ratio = f"{theirs / ours:,.{0 if theirs > 20 * ours else 2 if theirs < 2 * ours else 1}f}×"
    print(f"| {work} | {_duration(ours)} | {peer} | {_duration(theirs)} | {ratio} |", flush=True)
print("\n| work | measured |\n| :-- | :-- |")
for work, measured in itertools.chain(scaling.lines(), networks.lines()):
    print(f"| {work} | {measured} |", flush=True)
