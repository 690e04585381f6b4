"""Writes the report's files: Markdown, LaTeX, spreadsheets and figures."""

import re
from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import Table, to_csv, to_markdown
from aoci_gym.bench import figures, leaderboard, scores_file
from aoci_gym.bench.digests import digest
from aoci_gym.bench.entries import Board, boards_to_show, group_into_boards
from aoci_gym.bench.latex import to_latex
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.results import Record
from aoci_gym.bench.suites import short_name
from aoci_gym.bench.tables import all_tables, learners_table
from aoci_gym.plots import style

SCORES_FILE = "scores.csv"

_DPI = 100
_MAX_NAME_LENGTH = 60


@dataclass(frozen=True)
class BenchmarkReport:
    """What `write_report` wrote.

    Attributes:
        spreadsheets: The rows of each CSV file that sums runs up, by its name.
        tables: The tables of report.md.
        files: The path of every file.
    """

    spreadsheets: dict[str, list[Row]]
    tables: list[Table]
    files: list[Path]


def write_report(records: list[Record], folder: Path, *, mix_suites: bool) -> BenchmarkReport:
    """Writes the tables and figures of `boards_to_show` in the folder, and the spreadsheets."""
    boards = boards_to_show(records, mix_suites=mix_suites)
    sections = ["# Benchmark results\n"]
    tables = []
    paper_tables = []
    figure_files = []
    for board in boards:
        board_tables = all_tables(board)
        links, board_files = _write_figures(board, folder, _file_suffix(board, boards[0]))
        sections += [*map(to_markdown, board_tables), links]
        tables += board_tables
        paper_tables += all_tables(board, for_paper=True)
        figure_files += board_files
    learners = learners_table(boards)
    if learners.rows:
        sections.append(to_markdown(learners))
        tables.append(learners)
        paper_tables.append(learners)

    spreadsheets = _spreadsheets(group_into_boards(records), boards)
    texts = {
        "report.md": "\n".join(sections),
        "report.tex": to_latex(paper_tables),
        **{f"{name}.csv": to_csv(rows) for name, rows in spreadsheets.items() if rows},
        SCORES_FILE: to_csv([row for board in boards for row in scores_file.score_rows(board)]),
    }
    for file, text in texts.items():
        write_atomically(folder / file, text)
    text_files = [folder / file for file in texts]
    return BenchmarkReport(spreadsheets, tables, text_files + figure_files)


def _spreadsheets(suite_boards: list[Board], shown_boards: list[Board]) -> dict[str, list[Row]]:
    """Returns the rows of each CSV file that sums runs up, by its name."""
    # Boards with different budgets share scenarios, whose baselines are listed once.
    baselines = {
        (row["policy"], row["scenario"]): row
        for board in suite_boards
        for row in leaderboard.baseline_rows(board)
    }
    return {
        "agents": leaderboard.all_agent_rows(suite_boards, shown_boards),
        "scenarios": [row for board in suite_boards for row in leaderboard.scenario_rows(board)],
        "baselines": list(baselines.values()),
        "improvements": [
            row for board in shown_boards for row in leaderboard.improvement_rows(board)
        ],
    }


def _file_suffix(board: Board, first_board: Board) -> str:
    """Returns what tells the names of a board's figures from those of the first, which has none."""
    if board is first_board:
        return ""
    suffix = f"-{board.suite}"
    if board.flags:
        suffix += f"-{digest(board.flags)}"
    if board.steps != first_board.steps:
        suffix += f"-{board.steps}"
    return suffix


def _write_figures(board: Board, folder: Path, suffix: str) -> tuple[str, list[Path]]:
    """Writes the curves and the policy maps. Returns Markdown that links them, and the files."""
    files = _write_figure(figures.iqm_figure(board), folder, f"iqm{suffix}")
    files += _write_figure(figures.curves_figure(board), folder, f"curves{suffix}")
    map_links = []
    for scenario in figures.mapped_scenarios(board):
        name = re.sub(r"[^A-Za-z0-9]+", "-", short_name(scenario))[:_MAX_NAME_LENGTH]
        stem = f"maps{suffix}/{name}"
        files += _write_figure(figures.maps_figure(board, scenario), folder, stem)
        map_links.append(f"[{name}]({stem}.png)")
    links = (
        f"![Learning curves](iqm{suffix}.png)\n\n"
        f"Policy maps: {', '.join(map_links)}. [Curves by scenario](curves{suffix}.png).\n"
    )
    return links, files


def _write_figure(figure: Figure, folder: Path, stem: str) -> list[Path]:
    """Writes the figure as PNG and as PDF, and returns the two paths."""
    paths = [folder / f"{stem}.png", folder / f"{stem}.pdf"]
    style.save_figure(figure, *paths, dpi=_DPI)
    return paths
