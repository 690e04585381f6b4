"""Runs the jobs whose results a folder does not hold yet.

Workers only compute. This process writes each record as it arrives, so no shared disk is needed
and an interruption loses nothing that had finished.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import joblib

from aoci_gym._util import files
from aoci_gym._util.checks import check_int
from aoci_gym.bench import executors, results
from aoci_gym.bench.jobs import Job, JobFailure

_MAX_WORKERS = 1024


@dataclass
class JobsSummary:
    """What became of a list of jobs.

    Attributes:
        ran: How many were run, and gave a result.
        reused: How many had a result already.
        failed: A message for each job that gave no result.
        damaged: A message for each result file that was set aside.
    """

    ran: int = 0
    reused: int = 0
    failed: list[str] = field(default_factory=list)
    damaged: list[str] = field(default_factory=list)


def run_jobs(
    jobs: Sequence[Job],
    folder: Path,
    *,
    workers: int | None,
    scheduler: str | None,
    progress: Callable[[int], None],
) -> JobsSummary:
    """Runs the jobs that have no valid result in the folder, and writes their results there.

    Args:
        jobs: The jobs whose results are wanted.
        folder: The results folder.
        workers: How many local processes to use. None means one for each core.
        scheduler: The address of a Dask scheduler, whose workers are then used instead.
        progress: Is called after each job, with how many are done.
    """
    if workers is None:
        workers = joblib.cpu_count()
    else:
        workers = check_int("workers", workers, 1, _MAX_WORKERS)
    files.make_folder(folder)
    damaged = _set_aside_damaged_results(jobs, folder)
    pending = [job for job in jobs if not (folder / job.file).exists()]
    summary = JobsSummary(reused=len(jobs) - len(pending), damaged=damaged)
    if not pending:
        return summary

    if scheduler:
        outcomes = executors.run_on_cluster(pending, scheduler)
    else:
        outcomes = executors.run_locally(pending, workers)
    for done, (job, outcome) in enumerate(outcomes, start=summary.reused + 1):
        if isinstance(outcome, JobFailure):
            summary.failed.append(f"{job}: {outcome.reason}")
        else:
            results.save(folder / job.file, outcome)
            summary.ran += 1
        progress(done)
    return summary


def load_results(jobs: Sequence[Job], folder: Path) -> list[results.Record]:
    """Returns the records of those jobs that have a result in the folder."""
    paths = [folder / job.file for job in jobs]
    return [results.load(path) for path in paths if path.exists()]


def _set_aside_damaged_results(jobs: Sequence[Job], folder: Path) -> list[str]:
    """Renames each result that cannot be reused to *.damaged. Returns a message for each."""
    messages = []
    for job in jobs:
        path = folder / job.file
        fault = _find_fault(job, path) if path.exists() else None
        if fault is not None:
            path.replace(path.with_suffix(".damaged"))
            messages.append(f"{fault}. It is kept as *.damaged, and the run is repeated")
    return messages


def _find_fault(job: Job, path: Path) -> str | None:
    """Returns why the file is not a valid result of the job, or None if it is."""
    try:
        record = results.load(path)
    except files.NewerFormatError:
        raise  # it may be valid, so it must not be replaced
    except ValueError as error:
        return str(error)
    if any(record[key] != value for key, value in job.identity.items()):
        return f"{path} holds another run than its name says"
    return None
