"""The report's files: Markdown, spreadsheets and figures."""

import re
from pathlib import Path

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import Table, to_csv, to_markdown
from aoci_gym.bench import figures, leaderboard
from aoci_gym.bench.entries import Board, short_name
from aoci_gym.bench.jobs import digest
from aoci_gym.bench.leaderboard import Row
from aoci_gym.bench.tables import tables
from aoci_gym.plots import style

_SHEETS = {
    "agents": leaderboard.agents,
    "scenarios": leaderboard.by_scenario,
    "baselines": leaderboard.baselines,
}
_DPI = 100


def write(
    boards: list[Board], folder: Path
) -> tuple[dict[str, list[Row]], list[Table], list[Path]]:
    """Returns the rows of each spreadsheet, the tables, and the files."""
    sheets = {
        name: [row for board in boards for row in rows(board)] for name, rows in _SHEETS.items()
    }
    texts = {f"{name}.csv": to_csv(rows) for name, rows in sheets.items()}
    page, every_table, pictures = ["# Benchmark results\n"], [], []
    for board in boards:
        # The first board's figures have the plain names.
        suffix = "" if board is boards[0] else f"-{board.suite}"
        suffix += f"-{digest(board.flags)}" if suffix and board.flags else ""
        curves, maps = f"curves{suffix}.png", {}
        style.save(figures.benchmark_curves(board), folder / curves, dpi=_DPI)
        for scenario in board.models:
            name = re.sub(r"[^A-Za-z0-9]+", "-", short_name(scenario))[:60]
            maps[name] = f"maps{suffix}/{name}.png"
            style.save(figures.benchmark_maps(board, scenario), folder / maps[name], dpi=_DPI)
        own = tables(board)
        links = ", ".join(f"[{name}]({file})" for name, file in maps.items())
        page += [*map(to_markdown, own), f"![Learning curves]({curves})\n\nPolicy maps: {links}.\n"]
        every_table += own
        pictures += [curves, *maps.values()]
    texts = {"report.md": "\n".join(page)} | texts
    for name, text in texts.items():
        write_atomically(folder / name, text)
    return sheets, every_table, [folder / name for name in (*texts, *pictures)]
