"""The paper's model in this tree beside the last release, each in a process of its own."""

import multiprocessing
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from io import BytesIO
from pathlib import Path

from benchmarks.timing import Result, race

_RELEASE = "3872039"
_ROOT = Path(__file__).parents[1]


def results() -> Iterator[Result]:
    from benchmarks.works import WORKS  # not at the top, where a worker would load our package

    archive = ["git", "archive", "--format=zip", _RELEASE, "aoci_gym"]
    with tempfile.TemporaryDirectory() as folder:
        zipfile.ZipFile(BytesIO(subprocess.check_output(archive, cwd=_ROOT))).extractall(folder)
        with _worker(str(_ROOT)) as ours, _worker(folder) as theirs:
            for work in WORKS:
                trials = (
                    partial(_time, ours, str(_ROOT), work),
                    partial(_time, theirs, folder, work),
                )
                trials[1]()  # compiles its kernels
                yield race(work, f"release {_RELEASE}", *trials, 41)


def _worker(folder: str) -> Executor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare, (folder,))


def _prepare(folder: str) -> None:
    sys.path.insert(0, folder)
    if sys.platform == "linux":  # both on one core, since cores can differ in speed
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


def _time(worker: Executor, folder: str, work: str) -> float:
    from benchmarks.works import run

    seconds, package = worker.submit(run, work).result()
    if not Path(package).is_relative_to(folder):
        raise RuntimeError(f"{package} answered for {folder}: the times mean nothing")
    return seconds
