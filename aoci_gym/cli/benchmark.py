"""`aoci bench` and `aoci report`."""

import contextlib
import shlex
import sys
import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from aoci_gym._util import checks
from aoci_gym._util.text import pluralize
from aoci_gym.cli import settings
from aoci_gym.cli.flags import JsonFlag, KeywordFlags, RepeatedFlag, Switch, check_output
from aoci_gym.cli.output import print_notice, print_result
from aoci_gym.cli.progress import progress_bar

_DEFAULT_FOLDER = Path("results/bench")
_NO_FLAGS = KeywordFlags()


def bench(
    *,
    agent: RepeatedFlag = None,
    suite: RepeatedFlag = None,
    env: RepeatedFlag = None,
    changes: settings.Changes = None,
    seeds: int | None = None,
    first_seed: int = 0,
    steps: int | None = None,
    quick: Switch = False,
    box: Switch = False,
    workers: int | None = None,
    scheduler: str | None = None,
    out: Path = _DEFAULT_FOLDER,
    flags: KeywordFlags = _NO_FLAGS,
    as_json: JsonFlag = False,
) -> int:
    """Run agents on scenarios over seeds. Run it again to resume.

    Parameters
    ----------
    agent
        A learner, as in aoci train. Repeat it for several. By default, all that are installed.
    suite
        standard or hard, with eight scenarios each, or sampled, with a new model for each seed.
        Repeat it for several. By default, standard.
    env
        A scenario's id. Repeat it for several, from any suites.
    seeds
        How many. By default 20, or 5 for deep learners and your own, and 3 for dqn-default.
        On the sampled suite, 40.
    first_seed
        Tune on other seeds than you report.
    steps
        The budget of every run. By default, 200,000.
    quick
        A smoke test: by default two seeds, 20,000 steps and no deep learner.
    box
        Give your own agent the float features of the Box ids, which suit a network.
    workers
        The processes to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler, to run on its workers instead.
    out
        The folder for the result files.
    """
    from aoci_gym.bench import entries, leaderboard, planning, runner, tables

    env_ids = planning.select_env_ids(suite or [], env or [])
    with contextlib.redirect_stdout(sys.stderr):  # an agent's module may print as it loads
        agents = settings.by_agent(changes, agent or planning.default_agents(quick=quick))
        jobs = planning.plan_jobs(
            agents,
            env_ids,
            flags.given_keywords(),
            steps=steps,
            seeds=seeds,
            first_seed=first_seed,
            quick=quick,
            box=box,
        )
    if not (agent or quick or checks.has_extra("deep")):
        print_notice("note", f"to add the deep learners, {checks.how_to_install('deep')}")

    # Loading torch looks like a leak to joblib, which then replaces the worker and loses nothing.
    warnings.filterwarnings("ignore", "A worker stopped while some jobs")
    with progress_bar(pluralize(len(jobs), "run"), len(jobs)) as advance:
        summary = runner.run_jobs(jobs, out, workers=workers, scheduler=scheduler, progress=advance)
    for message in summary.damaged:
        print_notice("warning", message)
    for message in summary.failed:
        print_notice("failed", message)

    records = runner.load_results(jobs, out)
    boards = entries.boards_to_show(records)
    rows = leaderboard.all_agent_rows(entries.group_into_boards(records), boards)
    data = asdict(summary) | {"folder": out, "agents": rows}
    rankings = tables.fit_to_terminal(tables.ranking_table(board) for board in boards)
    counts = f"{summary.ran} ran, {summary.reused} reused, {len(summary.failed)} failed."
    next_step = f"For tables and figures: {shlex.join(['aoci', 'report', str(out)])}"
    print_result(as_json, data, *rankings, counts, next_step)
    return 1 if summary.failed else 0


def report(
    folder: Path = _DEFAULT_FOLDER,
    /,
    *,
    env: RepeatedFlag = None,
    beside: Annotated[list[Path] | None, Parameter(negative=())] = None,
    out: Path | None = None,
    as_json: JsonFlag = False,
) -> int:
    """Turn the results of aoci bench into tables and figures.

    Parameters
    ----------
    folder
        The folder that aoci bench wrote.
    env
        A scenario's id. Repeat it for several, which are ranked together whatever their suites.
        By default all are reported, and a whole suite is ranked by itself.
    beside
        The scores.csv of another report, or the word published for our learners' own. Its runs on
        your scenarios join the tables and the curves. Repeat it for several.
    out
        The folder for the report. By default, the same.
    """
    from aoci_gym.bench import entries, results, tables
    from aoci_gym.bench.beside import load_beside
    from aoci_gym.bench.report import SCORES_FILE, write_report

    records, faults = results.load_folder(folder)
    for fault in faults:
        print_notice("left out", fault)
    results.require_records(records, folder)
    out = out or folder
    if env:
        records = entries.select_scenarios(records, env)
    if beside:
        their_records, notes = load_beside(beside, records)
        records += their_records
        for note in notes:
            print_notice("note", note)
        check_output(out / SCORES_FILE, *beside)
    written = write_report(records, out, mix_suites=bool(env))

    # The policy maps are many, so only their folders are listed.
    listed = dict.fromkeys(file if file.parent == out else file.parent for file in written.files)
    data = {**written.spreadsheets, "damaged": faults, "files": written.files}
    print_result(as_json, data, *tables.fit_to_terminal(written.tables), *listed)
    return 1 if faults else 0
