"""Executes jobs in local processes or on a Dask cluster, and yields each outcome as it arrives."""

import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import BrokenExecutor
from typing import TYPE_CHECKING

import joblib

from aoci_gym._util import interrupts
from aoci_gym._util.checks import require_extra
from aoci_gym.bench import worker_watchdog
from aoci_gym.bench.jobs import Job, JobFailure, execute
from aoci_gym.bench.results import Record

if TYPE_CHECKING:
    from distributed import Client

Outcomes = Iterator[tuple[Job, Record | JobFailure]]

_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.2


def run_locally(jobs: Sequence[Job], workers: int) -> Outcomes:
    """Yields each job with its outcome. A job that kills its process fails, and the rest go on."""
    unfinished = dict(enumerate(jobs))
    pool = _make_pool(workers, isolate=any(job.pickled_agent for job in jobs))
    try:
        with interrupts.ignored():
            finished = pool(
                joblib.delayed(_execute_indexed)(index, job) for index, job in enumerate(jobs)
            )
        for index, outcome in finished:
            yield unfinished.pop(index), outcome
    except BrokenExecutor:
        if len(jobs) == 1:
            yield jobs[0], JobFailure("its process died, by a crash or for want of memory")
            return
        # A worker that dies takes the pool with it. Halving the rest finds the job that caused it.
        remaining = list(unfinished.values())
        middle = len(remaining) // 2
        for half in (remaining[:middle], remaining[middle:]):
            if half:
                yield from run_locally(half, workers)


def _make_pool(workers: int, *, isolate: bool) -> joblib.Parallel:
    """Returns a pool that runs `workers` jobs at once. With `isolate`, none runs in-process."""
    size = {"n_jobs": workers}
    if workers == 1 and isolate:
        # joblib would run a single worker's jobs in this process, where a user's agent could crash
        # it. A pool of two that is given one job at a time does not.
        size = {"n_jobs": 2, "pre_dispatch": 1}
    return joblib.Parallel(
        **size,
        initializer=worker_watchdog.watch_parent,
        initargs=(worker_watchdog.connection_for_workers(),),
        return_as="generator_unordered",
        batch_size=1,
    )


def _execute_indexed(index: int, job: Job) -> tuple[int, Record | JobFailure]:
    """Returns the job's outcome with its index, since outcomes arrive in any order."""
    return index, execute(job)


def run_on_cluster(jobs: Sequence[Job], address: str) -> Outcomes:
    """Yields each job with its outcome, from the workers of the Dask scheduler at this address."""
    require_extra("cluster", "--scheduler")
    from distributed import as_completed

    with _connect(address) as client:
        job_of = {client.submit(execute, job, pure=False): job for job in jobs}
        finished = as_completed(job_of, loop=client.loop)
        while job_of:
            while not finished.has_ready():
                _warn_if_without_workers(client)
                time.sleep(_POLL_SECONDS)
            future = next(finished)
            try:
                outcome = future.result()
            except Exception as error:
                outcome = JobFailure(f"{type(error).__name__} on the cluster: {error}")
            job = job_of.pop(future)
            future.release()  # a result that is still held is computed again if its worker dies
            yield job, outcome


def _warn_if_without_workers(client: "Client") -> None:
    if not client.nthreads():
        warnings.warn(
            "the cluster has no worker, so the remaining runs are waiting: start one, or press "
            "Ctrl-C and resume later",
            stacklevel=2,
        )


def _connect(address: str) -> "Client":
    from distributed import Client
    from distributed.comm import get_address_host_port

    try:
        get_address_host_port(address)  # given a malformed one, Client hangs and then fails at exit
    except ValueError as error:
        raise ValueError(
            f"--scheduler {address!r} must be like tcp://HOST:PORT ({error})"
        ) from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except OSError as error:
        raise ConnectionError(
            f"no Dask scheduler answers at {address!r} ({error}): start one, or check the address"
        ) from None
