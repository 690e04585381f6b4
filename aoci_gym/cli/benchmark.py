"""`aoci bench` and `aoci report`."""

import contextlib
import sys
import warnings
from dataclasses import asdict
from pathlib import Path

from aoci_gym._util import checks
from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import markdown, spreadsheet
from aoci_gym.cli.flags import Json, KeywordFlags, Names, Switch
from aoci_gym.cli.output import complain, emit, progress

_FOLDER = Path("results/bench")
_NO_OVERRIDES = KeywordFlags()


def bench(
    *,
    agent: Names = None,
    env: Names = None,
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
    env
        A scenario's id. Repeat it for several. By default, all eight.
    seeds
        How many. By default 20, or 5 for deep learners and your own.
    first_seed
        Tune on other seeds than you report.
    steps
        By default, the benchmark's budget for each learner.
    quick
        A smoke test: two seeds, a tenth of the steps, and no deep learner unless named.
    workers
        The processes to use. By default, one for each core.
    scheduler
        The address of a Dask scheduler, to run on its workers instead.
    out
        The folder for the result files.
    """
    from aoci_gym.bench import jobs, leaderboard, results, runner

    with contextlib.redirect_stdout(sys.stderr):  # an agent's module may print as it loads
        planned = jobs.plan(
            agent, env, flags.given(), steps=steps, seeds=seeds, first_seed=first_seed, quick=quick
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
    board = leaderboard.entries([results.load(path) for path in paths if path.exists()])
    data = asdict(tally) | {"folder": out, "agents": [entry.summary() for entry in board]}
    counts = f"{tally.ran} ran, {tally.reused} reused, {len(tally.failed)} failed."
    tables = leaderboard.tables(board)[:1] if board else []
    emit(as_json, data, *tables, f"{counts} For tables and figures: aoci report {out}")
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
    from aoci_gym.bench import leaderboard, results
    from aoci_gym.bench.figures import benchmark_curves, benchmark_maps
    from aoci_gym.plots import style

    records, faults = results.load_folder(folder)
    for fault in faults:
        complain("left out", fault)
    if not records:
        raise ValueError(f"no result in {folder} can be read: run aoci bench again")
    board = leaderboard.entries(records)
    tables, summaries = leaderboard.tables(board), [entry.summary() for entry in board]
    by_scenario = [row for entry in board for row in entry.by_scenario()]

    pictures = "![Learning curves](curves.png)\n\n![Policy maps](maps.png)\n"
    texts = {
        "report.md": "\n".join(["# Benchmark results\n", *map(markdown, tables), pictures]),
        "agents.csv": spreadsheet(summaries),
        "scenarios.csv": spreadsheet(by_scenario),
    }
    figures = {"curves.png": benchmark_curves, "maps.png": benchmark_maps}
    out = out or folder
    for name, text in texts.items():
        write_atomically(out / name, text)
    for name, draw in figures.items():
        style.save(draw(board), out / name, dpi=110)
    files = [out / name for name in (*texts, *figures)]
    data = {"agents": summaries, "scenarios": by_scenario, "damaged": faults, "files": files}
    emit(as_json, data, *tables, *files)
    return 1 if faults else 0
