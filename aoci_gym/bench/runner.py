"""Runs the jobs that a folder does not hold yet, on this machine or on a Dask cluster.

Workers only compute. This process writes each record as it arrives, so no shared disk is needed
and an interruption loses nothing that had finished.
"""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import joblib

from aoci_gym._util import files
from aoci_gym._util.checks import check_int, require_extra
from aoci_gym.bench import results, worker_watchdog
from aoci_gym.bench.jobs import Job, execute

Outcomes = Iterator[tuple[Job, results.Record | str]]

_CONNECT_SECONDS = 10


@dataclass
class Tally:
    ran: int = 0
    reused: int = 0
    failed: list[str] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)


def run(
    jobs: list[Job],
    folder: Path,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int], None] | None = None,
) -> Tally:
    workers = joblib.cpu_count() if workers is None else check_int("workers", workers, 1, 1024)
    files.make_folder(folder)
    tally = Tally()
    pending = []
    for job in jobs:
        path = folder / job.file
        if path.exists() and (fault := _fault(job, path)):
            path.replace(path.with_suffix(".damaged"))
            tally.damaged.append(f"{fault}. It is kept as *.damaged, and the run is repeated")
        if not path.exists():
            pending.append(job)
    tally.reused = len(jobs) - len(pending)
    if pending:
        outcomes = _on_cluster(pending, scheduler) if scheduler else _on_cores(pending, workers)
        for job, outcome in outcomes:
            if isinstance(outcome, str):
                tally.failed.append(f"{job}: {outcome}")
            else:
                results.save(folder / job.file, outcome)
                tally.ran += 1
            if progress:
                progress(tally.reused + tally.ran + len(tally.failed))
    return tally


def _fault(job: Job, path: Path) -> str | None:
    try:
        record = results.load(path)
    except files.NewerFormatError:
        raise
    except ValueError as error:
        return str(error)
    if any(record[key] != value for key, value in job.identity.items()):
        return f"{path} holds another run than its name says"
    return None


def _numbered(number: int, job: Job) -> tuple[int, results.Record | str]:
    return number, execute(job)


def _on_cores(jobs: list[Job], workers: int) -> Outcomes:
    waiting = dict(enumerate(jobs))
    # joblib would run a single worker's jobs in this process, where a user's agent could crash it.
    # A pool of two that is fed one job at a time does not.
    guarded = workers == 1 and any(job.code for job in jobs)
    size = {"n_jobs": 2, "pre_dispatch": 1} if guarded else {"n_jobs": workers}
    tied = {"initializer": worker_watchdog.hold, "initargs": (worker_watchdog.workers_end(),)}
    pool = joblib.Parallel(**size, **tied, return_as="generator_unordered", batch_size=1)
    try:
        with _deaf_to_ctrl_c():
            finished = pool(joblib.delayed(_numbered)(*pair) for pair in enumerate(jobs))
        for number, outcome in finished:
            yield waiting.pop(number), outcome
    except BrokenExecutor:
        # A worker that dies takes the pool with it. Halving the rest finds the job to blame.
        rest = list(waiting.values())
        if len(jobs) == 1:
            yield jobs[0], "its process died, by a crash or for want of memory"
        else:
            for half in filter(None, (rest[: len(rest) // 2], rest[len(rest) // 2 :])):
                yield from _on_cores(half, workers)


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Workers started here inherit this, and are stopped by us rather than by a traceback."""
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _on_cluster(jobs: list[Job], address: str) -> Outcomes:
    require_extra("cluster", "--scheduler")
    from distributed import Client, as_completed
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)  # given a malformed one, Client hangs and then fails at exit
    except ValueError as error:
        raise ValueError(
            f"--scheduler {address!r} must be like tcp://HOST:PORT ({error})"
        ) from None
    try:
        client: Any = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address!r} ({error}): start one, or check the address"
        ) from None
    with client:
        futures = {client.submit(execute, job, pure=False): job for job in jobs}
        for future in as_completed(futures, loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = f"{type(error).__name__} on the cluster: {error}"
            yield futures[future], outcome
