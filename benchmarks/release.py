"""The paper's model in this tree beside the last release, each in a process of its own.

A worker imports this module before its path is set. So `benchmarks.works`, which imports aoci_gym,
is imported only inside functions.
"""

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

from benchmarks.timing import Result, empty_cache_variables, median_times, race

_RELEASE = "0b39323"
_THIS_TREE = Path(__file__).parents[1]
_TIME_COMPILING = """
import sys
from numba.core import event
from aoci_gym.cli import main

with event.install_timer("numba:compile", lambda seconds: print(seconds, file=sys.stderr)):
    main(["compare", "--steps", "2000", "--out", sys.argv[1]])
"""


def results() -> Iterator[Result]:
    """Yields a comparison for each workload."""
    from benchmarks.works import WORKLOADS

    with tempfile.TemporaryDirectory() as folder:
        release_tree = Path(folder)
        _extract_release(release_tree)
        with _start_worker(_THIS_TREE) as our_worker, _start_worker(release_tree) as their_worker:
            for name in WORKLOADS:
                ours = partial(_time_in_worker, our_worker, _THIS_TREE, name)
                theirs = partial(_time_in_worker, their_worker, release_tree, name)
                theirs()  # compiles the release's kernels
                yield race(name, "the last release", ours, theirs, rounds=41)
        trees = {"ours": _THIS_TREE, "theirs": release_tree}
        trials = {side: partial(_time_compiling, tree) for side, tree in trees.items()}
        times = median_times(trials, rounds=3)
        yield Result("all the compiling in `aoci compare`", "the last release", **times)


def _time_compiling(tree: Path) -> float:
    """Returns the seconds that `aoci compare` spends in the compiler, on an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        process = subprocess.run(
            [sys.executable, "-c", _TIME_COMPILING, folder],
            cwd=tree,  # from which Python imports first
            env=empty_cache_variables(folder),
            capture_output=True,
            check=True,
        )
    return float(process.stderr.split()[-1])


def _extract_release(folder: Path) -> None:
    command = ["git", "archive", "--format=zip", _RELEASE, "aoci_gym"]
    archive = subprocess.check_output(command, cwd=_THIS_TREE)
    zipfile.ZipFile(BytesIO(archive)).extractall(folder)


def _start_worker(tree: Path) -> Executor:
    """Returns a pool of one new process, which imports aoci_gym from this tree."""
    return ProcessPoolExecutor(
        max_workers=1,
        mp_context=multiprocessing.get_context("spawn"),
        initializer=_set_up_worker,
        initargs=(tree,),
    )


def _set_up_worker(tree: Path) -> None:
    sys.path.insert(0, str(tree))
    if sys.platform == "linux":  # both run on one core, since cores can differ in speed
        os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])


def _time_in_worker(worker: Executor, tree: Path, name: str) -> float:
    """Returns the seconds that a workload took, after checking which package ran it."""
    from benchmarks.works import run_workload

    seconds, package = worker.submit(run_workload, name).result()
    if not Path(package).is_relative_to(tree):
        raise RuntimeError(f"{package} ran in place of the one in {tree}: the times mean nothing")
    return seconds
