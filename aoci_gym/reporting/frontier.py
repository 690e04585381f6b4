"""What `aoci frontier` reports: the frontier's corners, and where some policies lie beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.text import Table
from aoci_gym.adapters.models import model_of
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import evaluate
from aoci_gym.oracle.frontier import Frontier, aoi_optimal_curve
from aoci_gym.reporting import labels

_LISTED_RATES = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5)
# A large model has too many corners to find them all, so those close to a chord are left out.
_MAX_STATES_FOR_ALL_CORNERS = 30_000
_FINE_TOLERANCE = 1e-9
_COARSE_TOLERANCE = 1e-4


class PolicyPoint(NamedTuple):
    """A policy's long-run averages, and the frontier's penalty at its update rate."""

    update_rate: float
    average_penalty: float
    least_penalty: float


@dataclass(frozen=True)
class FrontierReport:
    """A model's frontier, and what is drawn beside it.

    Attributes:
        model: The model.
        frontier: Its exact trade-off.
        corners: Those of the frontier, as rows (rate, penalty).
        aoi_optimal: Such rows for the policies that are best for the plain AoI.
        policies: Some policies, by name.
    """

    model: Model
    frontier: Frontier
    corners: np.ndarray
    aoi_optimal: np.ndarray
    policies: dict[str, PolicyPoint]

    @property
    def title(self) -> str:
        return labels.describe_model(self.model, "update_cost", "weight")

    def corner_rows(self) -> list[dict[str, float]]:
        return _named_rows(self.corners)

    def as_data(self) -> dict[str, Any]:
        """Returns the report for the command's JSON."""
        return {
            "model": self.model.keywords(),
            "corners": self.corner_rows(),
            "aoi_optimal": _named_rows(self.aoi_optimal),
            "policies": {name: point._asdict() for name, point in self.policies.items()},
        }

    def trade_off_table(self) -> Table:
        """Returns a table of the least penalty at some round rates, and at the last corner."""
        last_rate, _ = self.corners[-1]
        rates = [*(rate for rate in _LISTED_RATES if rate < last_rate), last_rate]
        rows = [[f"{rate:.4g}", f"{self.frontier.at(rate):.4f}"] for rate in rates]
        listed = f"its {len(self.corners):,} corners"
        if _is_large(self.model):
            listed = (
                f"{len(self.corners):,} points, which follow the curve to within "
                f"{_COARSE_TOLERANCE:.2%}"
            )
        note = f"A higher rate gains nothing. The CSV has {listed}."
        headers = ["update rate", f"least mean {labels.penalty_label(self.model)}"]
        return Table(self.title, headers, rows, [note])

    def policy_table(self) -> Table:
        """Returns a table with a row for each policy."""
        penalty = f"mean {labels.penalty_label(self.model)}"
        rows = [
            [name, *(f"{value:.4f}" for value in point)] for name, point in self.policies.items()
        ]
        return Table("Policies", ["policy", "update rate", penalty, "least at that rate"], rows)


def report_frontier(
    subject: ModelLike, frontier: Frontier, policies: Mapping[str, PolicyLike]
) -> FrontierReport:
    """Scores the policies, finds the corners of the model's frontier, and returns both."""
    model = model_of(subject)
    points = {}
    for name, policy in policies.items():
        score = evaluate(subject, policy, horizon=1)
        least_penalty = frontier.at(min(score.update_rate, 1))  # rounding can pass 1
        points[str(name)] = PolicyPoint(score.update_rate, score.average_penalty, least_penalty)
    corners = frontier.outline(_COARSE_TOLERANCE if _is_large(model) else _FINE_TOLERANCE)
    return FrontierReport(model, frontier, corners, aoi_optimal_curve(model), points)


def _named_rows(points: np.ndarray) -> list[dict[str, float]]:
    return [{"update_rate": rate, "average_penalty": penalty} for rate, penalty in points.tolist()]


def _is_large(model: Model) -> bool:
    return math.prod(model.table_shape) > _MAX_STATES_FOR_ALL_CORNERS
