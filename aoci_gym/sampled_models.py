"""The models of the sampled suite.

An index must give the same model in every release. So nothing here may change: neither a range nor
the order of the draws. They come from `random.Random.random`, whose sequence Python guarantees, and
are rounded, so that the last bits of a power cannot matter.
"""

import random
from typing import Any

from aoci_gym._util.checks import check_int

_MAX_INDEX = 2**32 - 1

Keywords = dict[str, Any]


def sampled_keywords(index: int) -> Keywords:
    """Returns the keywords of `Model` that the sampled model of this index sets."""
    draw = _Draws(check_int("index", index, 0, _MAX_INDEX))
    keywords = _source(draw) | _channel(draw)
    update_cost = 2 * 150 ** draw.uniform(0, 1)  # log-uniform from 2 to 300
    if draw.happens(0.25):
        keywords |= {"battery": draw.integer(2, 6), "p_harvest": draw.uniform(0.08, 0.3)}
        update_cost /= 20
        if "observe_content" in keywords:  # so that its tables stay small
            keywords["max_aoci"] = 60
    return keywords | {"update_cost": round(update_cost, 2)}


class _Draws:
    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed).random

    def uniform(self, low: float, high: float) -> float:
        return round(low + (high - low) * self._random(), 3)

    def integer(self, low: int, high: int) -> int:
        """Returns one from `low` to `high`, both included."""
        return low + int((high - low + 1) * self._random())

    def happens(self, chance: float) -> bool:
        return self._random() < chance


def _source(draw: _Draws) -> Keywords:
    family = draw.integer(1, 3)
    if family == 1:
        return {"source": f"walk:{draw.integer(3, 7)},{draw.uniform(0.05, 0.5)}"}
    if family == 2:
        return {"source": f"sticky:{draw.integer(2, 5)},{draw.uniform(0.5, 0.96)}"}
    n_values = draw.integer(3, 5)
    if draw.happens(0.5):
        # A noisy cycle. Its rows are shifts of each other, so the content need not be observed.
        row = _row(draw, n_values, p_first=draw.uniform(0.6, 0.95))
        return {"source": [_shifted(row, value + 1) for value in range(n_values)]}
    rows = [_row(draw, n_values, p_first=draw.uniform(0.1, 0.95)) for _ in range(n_values)]
    matrix = [_shifted(row, value) for value, row in enumerate(rows)]
    return {"source": matrix, "observe_content": True}


def _row(draw: _Draws, n_values: int, p_first: float) -> list[float]:
    """Returns chances that begin with about `p_first`, and share the rest at random."""
    weights = [draw.integer(1, 10) for _ in range(n_values - 1)]
    others = [round((1 - p_first) * weight / sum(weights), 4) for weight in weights]
    return [round(1 - sum(others), 4), *others]


def _shifted(row: list[float], places: int) -> list[float]:
    return [row[(column - places) % len(row)] for column in range(len(row))]


def _channel(draw: _Draws) -> Keywords:
    if not draw.happens(0.3):
        return {"p_success": draw.uniform(0.3, 1)}
    return {
        "channel": f"bursty:{draw.uniform(0.02, 0.15)},{draw.uniform(0.1, 0.4)}",
        "p_success": [draw.uniform(0.7, 1), draw.uniform(0, 0.3)],
    }
