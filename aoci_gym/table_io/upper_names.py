"""Names that take two lines, such as "Dew" above "Pt."."""

from aoci_gym.table_io.kinds import cell_kind
from aoci_gym.table_io.sheet import normalize_name

_CAPTION_CELLS = 2  # a line such as "Site,shed" fills no more than the first two columns


def find_upper_names(
    names: list[str], upper_row: list[str], name_line: str, upper_line: str, delimiter: str
) -> list[str]:
    """Returns the word above each name, or no words if the line above is a title.

    The line holds the upper parts of the names if it leaves the first column blank, which a title
    does not. It is also taken so if a word would otherwise stand for only one of two columns.

    Args:
        names: The name of each column.
        upper_row: The cells of the line above them.
        name_line: The text of the names' line.
        upper_line: The text of the line above it.
        delimiter: The character at which the lines were split.
    """
    if delimiter == " ":
        words = _align_by_position(names, upper_row, name_line, upper_line)
    else:
        words = [*upper_row, *[""] * len(names)][: len(names)]
    filled = [word for word in words if word]
    if {cell_kind(word) for word in filled} != {"text"}:
        return []
    if not words[0]:
        return words
    is_caption = not any(words[_CAPTION_CELLS:])
    return words if not is_caption and _has_shared_word(names, words) else []


def _align_by_position(
    names: list[str], upper_row: list[str], name_line: str, upper_line: str
) -> list[str]:
    """Returns the word that stands over each name, or no words if any stands over none.

    Spaces leave no empty cell for a name of one line, so only its place tells a word's column.
    """
    upper_row = [word for word in upper_row if word != "#"]
    if len(upper_row) == len(names):
        return upper_row
    name_spans = _find_spans(names, name_line)
    words = [""] * len(names)
    for word, span in zip(upper_row, _find_spans(upper_row, upper_line), strict=True):
        below = [index for index, other in enumerate(name_spans) if span & other]
        if len(below) != 1 or words[below[0]]:
            return []
        words[below[0]] = word
    return words


def _find_spans(cells: list[str], line: str) -> list[set[int]]:
    """Returns the positions that each cell takes up in the line, as an editor shows it."""
    line = line.expandtabs()
    spans = []
    end = 0
    for cell in cells:
        start = line.find(cell, end)
        end = start + len(cell)
        spans.append(set(range(start, end)))
    return spans


def _has_shared_word(names: list[str], upper_words: list[str]) -> bool:
    """Returns whether any name is also another column's name, or the word above that."""
    lower = [normalize_name(name) for name in names]
    upper = [normalize_name(word) for word in upper_words]
    for index, name in enumerate(lower):
        others = lower[:index] + lower[index + 1 :] + upper[:index] + upper[index + 1 :]
        if name and name in others:
            return True
    return False
