"""The rules that a study compares: how each is found, scored, saved and told."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from aoci_gym import policies
from aoci_gym._util import files
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.solve import solve_quietly
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import ON_CHANGE, table_for
from aoci_gym.traces.recommend import descriptions
from aoci_gym.traces.recommend.on_change import chain_averages
from aoci_gym.traces.recommend.search import Search
from aoci_gym.traces.scoring import Replay, replay_table
from aoci_gym.traces.trace import Trace


class Rule(NamedTuple):
    """A table of ages. With a hold-off, it sends only levels that have changed."""

    policy: Policy
    detail: str = ""
    hold_off: int | None = None
    reading_price: float = 0  # what it pays in a slot in which it sends nothing

    @property
    def on_change(self) -> bool:
        return self.hold_off is not None

    def table(self, model: Model) -> np.ndarray:
        return table_for(self.policy, model)

    def replay(self, model: Model, trace: Trace) -> Replay:
        played = replay_table(model, trace, self.table(model), self.on_change)
        return replace(
            played, average_cost=played.average_cost + self._readings(played.update_rate)
        )

    def predict(self, scorer: Scorer) -> float:
        if self.hold_off is None:
            return scorer.score(self.policy).average_cost
        aoci, rate = chain_averages(scorer.model, self.hold_off)
        return aoci + scorer.model.process.costs.price * rate + self._readings(rate)

    def in_words(self, model: Model, trace: Trace) -> str:
        if self.hold_off is None:
            return descriptions.table_rule(self.table(model), trace.slot_seconds)
        return descriptions.on_change_rule(self.hold_off, trace.slot_seconds)

    def save(self, path: files.PathLike, model: Model, trace: Trace, about: dict[str, Any]) -> None:
        """With all that firmware needs."""
        metadata = about | {key: getattr(trace, key) for key in ("edges", "labels")}
        metadata |= {key: getattr(model, key) for key in ("p_success", "update_cost", "weight")}
        metadata |= {"slot_seconds": trace.slot_seconds, "diff": trace.diff}
        if self.hold_off is not None:
            body = {"needs": "a reading in every slot", "hold_off": self.hold_off}
            files.write_json(path, files.add_header(ON_CHANGE, 1, {**body, "metadata": metadata}))
            return
        table = self.table(model)
        if table.ndim == 3:
            table = table.take(np.arange(trace.n_levels), axis=2, mode="clip")
        Policy(table, metadata=metadata).save(path)

    def _readings(self, update_rate: float) -> float:
        return self.reading_price * (1 - update_rate)


def fit_rules(model: Model, trace: Trace, reading_cost: float, seed: int) -> dict[str, Rule]:
    """Simplest first, which is how ties are settled. The one that must read comes last."""
    search, reading_price = Search(model, trace, seed), model.weight * reading_cost
    period, threshold = search.best_period(), search.best_threshold()
    hold_off = search.best_hold_off(reading_price)
    return {
        "zero-wait": Rule(policies.zero_wait()),
        "periodic": Rule(policies.periodic(period), _detail("AoI", period, model.max_aoi)),
        "threshold": Rule(
            policies.threshold(threshold), _detail("AoCI", threshold, model.max_aoci)
        ),
        "model": Rule(solve_quietly(replace(model, observe_content=False)).policy),
        "model-content": Rule(solve_quietly(model).policy),
        "learned": Rule(Policy(search.best_table(period))),
        ON_CHANGE: Rule(
            policies.periodic(hold_off), f"hold-off {hold_off}", hold_off, reading_price
        ),
    }


def _detail(age: str, least: int, cap: int) -> str:
    return f"{age} >= {least}" if least <= cap else "never"
