"""A claim of the paper with our verdict on it, and the tables of claims."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aoci_gym._util.files import write_atomically
from aoci_gym._util.text import Table, to_csv, to_markdown

HOLDS = "holds"
FAILS = "fails"
HOLDS_AWAY_FROM_CAPS = "holds away from the caps"
TOLERANCE = 1e-6
_TITLE = "The paper's claims"


class Claim(NamedTuple):
    """Where the paper makes a claim, what it says, our verdict, and the numbers behind that."""

    name: str
    statement: str
    verdict: str
    evidence: str


def verdict(holds: bool | np.bool_, *, holds_at_caps: bool = True) -> str:
    """Returns the verdict on a claim, given whether it holds away from the caps and at them."""
    if not holds:
        return FAILS
    return HOLDS if holds_at_caps else HOLDS_AWAY_FROM_CAPS


def verdict_table(claims: Sequence[Claim]) -> Table:
    """Returns the claims without their evidence, which is too long for a terminal."""
    rows = [[claim.name, claim.statement, claim.verdict] for claim in claims]
    notes = ["claims.md has the evidence for each."]
    return Table(_TITLE, ["claim", "statement", "verdict"], rows, notes, text_columns=3)


def write_claims(folder: Path, claims: Sequence[Claim]) -> list[Path]:
    """Writes the claims with their evidence as Markdown and as CSV. Returns the two paths."""
    markdown_path = folder / "claims.md"
    csv_path = folder / "claims.csv"
    table = Table(_TITLE, ["claim", "statement", "verdict", "evidence"], claims, text_columns=4)
    write_atomically(markdown_path, to_markdown(table))
    write_atomically(csv_path, to_csv([claim._asdict() for claim in claims]))
    return [markdown_path, csv_path]
