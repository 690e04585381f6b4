"""The update rules that a study compares: how each is found, scored, described and saved."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aoci_gym import policies
from aoci_gym._util import files
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.oracle.wording import AGE_LABELS
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import FAMILIES, Family
from aoci_gym.policies.policy import ON_CHANGE, table_for
from aoci_gym.traces.recommend import descriptions
from aoci_gym.traces.recommend.on_change import on_change_averages
from aoci_gym.traces.recommend.search import ScheduleSearch
from aoci_gym.traces.scoring import Replay, replay_table
from aoci_gym.traces.trace import Trace

_ON_CHANGE_FILE_VERSION = 1

LEAST_GAIN = 0.01
"""A rule must save more than this share of the cost, to be worth more firmware."""

SIMPLEST_FIRST = (
    "zero-wait",  # no parameter
    "periodic",  # one parameter, and one counter
    "threshold",  # one parameter, and a counter that must know of changes
    ON_CHANGE,  # one parameter, and a reading in every slot
    "learned",  # about ten parameters
    "model",  # a table
    "model-content",  # a table for each level
)


@dataclass(frozen=True)
class UpdateRule:
    """A policy, or the on-change rule, which also reads in every slot and sends only changes.

    Attributes:
        policy: The states in which it may send.
        detail: Its parameter in a few words, if it has one.
        hold_off: For the on-change rule, the least AoI at which it sends. Otherwise None.
        reading_price: What it pays in a slot in which it sends nothing.
    """

    policy: Policy
    detail: str = ""
    hold_off: int | None = None
    reading_price: float = 0

    @property
    def is_on_change(self) -> bool:
        return self.hold_off is not None

    def table(self, model: Model) -> np.ndarray:
        """Returns the policy's table at the model's caps."""
        return table_for(self.policy, model)

    def replay(self, model: Model, trace: Trace) -> Replay:
        """Returns the averages on a trace, with the readings included in the cost."""
        score = replay_table(model, trace, self.table(model), on_change=self.is_on_change)
        cost = score.average_cost + self._cost_of_readings(score.update_rate)
        return replace(score, average_cost=cost)

    def predicted_cost(self, scorer: Scorer) -> float:
        """Returns the long-run cost if the log were the chain of the scorer's model."""
        if self.hold_off is None:
            return scorer.score(self.policy).average_cost
        average_aoci, update_rate = on_change_averages(scorer.model, self.hold_off)
        cost_of_updates = scorer.model.process.costs.price * update_rate
        return average_aoci + cost_of_updates + self._cost_of_readings(update_rate)

    def describe(self, model: Model, trace: Trace) -> str:
        """Returns the rule in words, with its waits in the log's units of time."""
        if self.hold_off is None:
            return descriptions.describe_table(self.table(model), trace.slot_seconds)
        return descriptions.describe_on_change(self.hold_off, trace.slot_seconds)

    def save(
        self, path: files.PathLike, model: Model, trace: Trace, metadata: dict[str, Any]
    ) -> None:
        """Writes the rule as JSON, with `metadata` and all else that firmware needs to apply it."""
        metadata = metadata | {
            "edges": trace.edges,
            "labels": trace.labels,
            "p_success": model.p_success,
            "update_cost": model.update_cost,
            "weight": model.weight,
            "slot_seconds": trace.slot_seconds,
            "diff": trace.diff,
        }
        if self.is_on_change:
            body = {
                "needs": "a reading in every slot",
                "hold_off": self.hold_off,
                "metadata": metadata,
            }
            files.write_json(path, files.add_header(ON_CHANGE, _ON_CHANGE_FILE_VERSION, body))
            return
        table = self.table(model)
        reads_content = table.ndim == 3
        if reads_content:
            # Categories that the fit never saw take the last level's entries, as in the replay.
            table = table.take(np.arange(trace.n_levels), axis=2, mode="clip")
        Policy(table, metadata=metadata).save(path)

    def _cost_of_readings(self, update_rate: float) -> float:
        return self.reading_price * (1 - update_rate)


def on_change_rule(hold_off: int, reading_price: float) -> UpdateRule:
    return UpdateRule(policies.periodic(hold_off), f"hold-off {hold_off}", hold_off, reading_price)


def fit_rules(model: Model, trace: Trace, reading_cost: float, seed: int) -> dict[str, UpdateRule]:
    """Returns each kind of rule by its name, fitted to the trace."""
    search = ScheduleSearch(model, trace, seed)
    ages = {name: search.best_age(family) for name, family in FAMILIES.items()}
    reading_price = model.weight * reading_cost
    return {
        "zero-wait": UpdateRule(policies.zero_wait()),
        "periodic": _family_rule(model, FAMILIES["periodic"], ages["periodic"]),
        "threshold": _family_rule(model, FAMILIES["threshold"], ages["threshold"]),
        "model": UpdateRule(solve_quietly(replace(model, observe_content=False)).policy),
        "model-content": UpdateRule(solve_quietly(model).policy),
        "learned": UpdateRule(Policy(search.best_table(ages["periodic"]))),
        ON_CHANGE: on_change_rule(search.best_hold_off(reading_price), reading_price),
    }


def _family_rule(model: Model, family: Family, age: int) -> UpdateRule:
    """Returns the family's member that updates from `age` on."""
    cap = model.table_shape[family.axis] - 1
    detail = f"{AGE_LABELS[model.axes[family.axis]]} >= {age}" if age <= cap else "never"
    return UpdateRule(family.make(age), detail)


def cheapest_rule(fold_costs: Mapping[str, Sequence[float]]) -> str:
    """Returns the name with the least mean cost. A tie goes to the simpler rule."""
    names = [name for name in SIMPLEST_FIRST if name in fold_costs]
    return min(names, key=lambda name: np.mean(fold_costs[name]))


def simplest_adequate_rule(fold_costs: Mapping[str, Sequence[float]]) -> str:
    """Returns the simplest name whose mean cost is near the least: within one standard error, or
    within the share `LEAST_GAIN`.

    The error is that of the differences from the cheapest rule, fold by fold. The costs' own error
    would let any rule pass, since a quiet fold is dear for all of them alike.
    """
    least_costs = fold_costs[cheapest_rule(fold_costs)]

    def is_adequate(name: str) -> bool:
        excess = np.subtract(fold_costs[name], least_costs)
        standard_error = excess.std(ddof=1) / math.sqrt(len(excess))
        return bool(excess.mean() <= max(standard_error, LEAST_GAIN * np.mean(least_costs)))

    return next(name for name in SIMPLEST_FIRST if name in fold_costs and is_adequate(name))
