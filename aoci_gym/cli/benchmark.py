"""`aoci bench` and `aoci report`."""

import contextlib
import sys
import warnings
from dataclasses import asdict
from pathlib import Path

from aoci_gym._util import checks
from aoci_gym.cli import settings
from aoci_gym.cli.flags import Json, KeywordFlags, Names, Switch
from aoci_gym.cli.output import complain, emit, progress

_FOLDER = Path("results/bench")
_NO_OVERRIDES = KeywordFlags()


def bench(
    *,
    agent: Names = None,
    suite: Names = None,
    env: Names = None,
    changes: settings.Changes = None,
    seeds: int | None = None,
    first_seed: int = 0,
    steps: int | None = None,
    quick: Switch = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Path = _FOLDER,
    flags: KeywordFlags = _NO_OVERRIDES,
    as_json: Json = False,
) -> int:
    """Run agents on scenarios over seeds. Run it again to resume.

    Parameters
    ----------
    agent
        A learner, as in aoci train. Repeat it for several. By default, all that are installed.
    suite
        standard or hard: eight scenarios each. Repeat it for both.
    env
        A scenario's id. Repeat it for several. By default, the standard suite.
    seeds
        How many. By default 20, or 5 for deep learners and your own.
    first_seed
        Tune on other seeds than you report.
    steps
        By default, the budget of each learner on each suite.
    quick
        A smoke test: two seeds, a tenth of the steps, and no deep learner unless named.
    workers
        The processes to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler, to run on its workers instead.
    out
        The folder for the result files.
    """
    from aoci_gym.bench import entries, jobs, leaderboard, results, runner
    from aoci_gym.bench.suites import SUITES
    from aoci_gym.bench.tables import tables

    suites = [
        checks.check_choice("suite", name, SUITES) for name in suite or ["standard"] * (not env)
    ]
    env_ids = [env_id for name in suites for env_id in SUITES[name]] + (env or [])
    with contextlib.redirect_stdout(sys.stderr):  # an agent's module may print as it loads
        agents = settings.by_agent(changes, agent or jobs.usual_agents(quick))
        planned = jobs.plan(
            agents,
            env_ids,
            flags.given(),
            steps=steps,
            seeds=seeds,
            first_seed=first_seed,
            quick=quick,
        )
    if not (agent or quick or checks.has_extra("deep")):
        complain("note", f"to add DQN and PPO, {checks.how_to_install('deep')}")
    # Loading torch looks like a leak to joblib, which then replaces the worker and loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    with progress(f"{len(planned):,} runs", len(planned)) as advance:
        tally = runner.run(planned, out, workers, scheduler, advance)
    for kind, messages in (("warning", tally.damaged), ("failed", tally.failed)):
        for message in messages:
            complain(kind, message)

    paths = [out / job.file for job in planned]
    boards = entries.boards([results.load(path) for path in paths if path.exists()])
    summaries = [row for board in boards for row in leaderboard.agents(board)]
    data = asdict(tally) | {"folder": out, "agents": summaries}
    counts = f"{tally.ran} ran, {tally.reused} reused, {len(tally.failed)} failed."
    standings = [tables(board)[0] for board in boards]
    emit(as_json, data, *standings, f"{counts} For tables and figures: aoci report {out}")
    return 1 if tally.failed else 0


def report(folder: Path = _FOLDER, /, *, out: Path | None = None, as_json: Json = False) -> int:
    """Turn the results of aoci bench into tables and figures.

    Parameters
    ----------
    folder
        The folder that aoci bench wrote.
    out
        The folder for the report. By default, the same.
    """
    from aoci_gym.bench import entries, results
    from aoci_gym.bench.report import write

    records, faults = results.load_folder(folder)
    for fault in faults:
        complain("left out", fault)
    if not records:
        raise ValueError(f"no result in {folder} can be read: run aoci bench again")
    out = out or folder
    sheets, tables, files = write(entries.boards(records), out)
    places = dict.fromkeys(file if file.parent == out else file.parent for file in files)
    emit(as_json, {**sheets, "damaged": faults, "files": files}, *tables, *places)
    return 1 if faults else 0
