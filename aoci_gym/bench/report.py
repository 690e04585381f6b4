"""Writes the report's files: Markdown, spreadsheets and figures."""

import re
from dataclasses import dataclass
from pathlib import Path

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import Table, to_csv, to_markdown
from aoci_gym.bench import figures, leaderboard
from aoci_gym.bench.digests import digest
from aoci_gym.bench.entries import Board
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.suites import short_name
from aoci_gym.bench.tables import all_tables
from aoci_gym.plots import style

# The name of each CSV file, and the function that gives a board's rows in it.
_SPREADSHEETS = {
    "agents": leaderboard.agent_rows,
    "scenarios": leaderboard.scenario_rows,
    "baselines": leaderboard.baseline_rows,
}
_DPI = 100
_MAX_NAME_LENGTH = 60


@dataclass(frozen=True)
class BenchmarkReport:
    """What `write_report` wrote.

    Attributes:
        spreadsheets: The rows of each CSV file, by its name.
        tables: The tables of report.md.
        files: The path of every file.
    """

    spreadsheets: dict[str, list[Row]]
    tables: list[Table]
    files: list[Path]


def write_report(boards: list[Board], folder: Path) -> BenchmarkReport:
    """Writes report.md, the spreadsheets and the figures of these boards in the folder."""
    sections = ["# Benchmark results\n"]
    tables = []
    figure_files = []
    for board in boards:
        # The first board's figures have plain names.
        suffix = "" if board is boards[0] else _file_suffix(board)
        curves_file = f"curves{suffix}.png"
        style.save_figure(figures.curves_figure(board), folder / curves_file, dpi=_DPI)
        map_files = _write_maps(board, folder, f"maps{suffix}")
        figure_files += [curves_file, *map_files.values()]

        board_tables = all_tables(board)
        tables += board_tables
        sections += [to_markdown(table) for table in board_tables]
        map_links = ", ".join(f"[{name}]({file})" for name, file in map_files.items())
        sections.append(f"![Learning curves]({curves_file})\n\nPolicy maps: {map_links}.\n")

    texts = {"report.md": "\n".join(sections)}
    spreadsheets = {}
    for name, rows_of in _SPREADSHEETS.items():
        spreadsheets[name] = [row for board in boards for row in rows_of(board)]
        texts[f"{name}.csv"] = to_csv(spreadsheets[name])
    for file, text in texts.items():
        write_atomically(folder / file, text)
    return BenchmarkReport(
        spreadsheets, tables, [folder / file for file in [*texts, *figure_files]]
    )


def _file_suffix(board: Board) -> str:
    """Returns what tells the names of this board's figures from those of the others."""
    return f"-{board.suite}-{digest(board.flags)}" if board.flags else f"-{board.suite}"


def _write_maps(board: Board, folder: Path, subfolder: str) -> dict[str, str]:
    """Writes each scenario's policy maps. Returns their paths within `folder`, by short name."""
    files = {}
    for scenario in board.models:
        name = re.sub(r"[^A-Za-z0-9]+", "-", short_name(scenario))[:_MAX_NAME_LENGTH]
        files[name] = f"{subfolder}/{name}.png"
        style.save_figure(figures.maps_figure(board, scenario), folder / files[name], dpi=_DPI)
    return files
