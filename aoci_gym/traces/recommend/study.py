"""From a log to a policy: fit and recommend on its first part, and score on the rest."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym._util.files import PathLike
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym._util.option_names import format_options, option_name
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.policy import ON_CHANGE
from aoci_gym.traces import Replay, Trace, fit_source
from aoci_gym.traces.recommend.caps import cap_warnings, longest_run, with_default_caps
from aoci_gym.traces.recommend.rules import (
    LEAST_GAIN,
    SIMPLEST_FIRST,
    UpdateRule,
    cheapest_rule,
    fit_rules,
    simplest_adequate_rule,
)
from aoci_gym.traces.scoring import hindsight_cost

N_FOLDS = 4
LEAST_SHOWN_SAVING = 0.005  # a smaller one would print as 0.00
_MIN_SLOTS = 5  # in a fold, and in the held-out part
_MAX_COST_RATIO = 1.5  # of the held-out cost to the validated one or a rival's, with no warning
_MAX_PLOTTED_AOI = 50


@dataclass(frozen=True)
class CandidateRule:
    """A rule fitted to the first part of a log, and three estimates of its cost.

    Attributes:
        rule: The rule.
        predicted_cost: Its cost under the fitted chain.
        fold_costs: Its method's cost in each fold of the cross-validation within the first part.
        held_out: Its replay on the rest of the log.
    """

    rule: UpdateRule
    predicted_cost: float
    fold_costs: list[float]
    held_out: Replay

    @property
    def validation_cost(self) -> float:
        """The mean cost of the folds."""
        return float(np.mean(self.fold_costs))


@dataclass(frozen=True)
class LogStudy:
    """What `study_log` found.

    Attributes:
        trace: The whole log.
        model: The model whose source is fitted to the first part.
        fitted_slots: The length of the first part.
        held_out_slots: The length of the rest.
        candidates: Each kind of rule, by its name.
        best_validated: The name of the candidate that validated best, of those that compete.
        recommended: The name of the simplest one that validated about as well.
        reading_cost: The cost of a reading that is not sent. If it is None, on-change reads for
            free, and is shown but never recommended.
        lower_bound: The hindsight optimum of the held-out part.
        measured_returns: p_r(δ) in the first part.
        model_returns: p_r(δ) under the fitted chain.
        warnings: Those of the trace, and any reasons to doubt the recommendation.
    """

    trace: Trace
    model: Model
    fitted_slots: int
    held_out_slots: int
    candidates: dict[str, CandidateRule]
    best_validated: str
    recommended: str
    reading_cost: float | None
    lower_bound: float
    measured_returns: np.ndarray
    model_returns: np.ndarray
    warnings: list[str]

    @property
    def best(self) -> CandidateRule:
        """The recommended candidate."""
        return self.candidates[self.recommended]

    def has_free_readings(self, name: str) -> bool:
        """Returns whether a candidate reads in every slot without paying for it."""
        return name == ON_CHANGE and self.reading_cost is None

    def on_change_saving(self) -> float | None:
        """Returns what on-change saves in a held-out slot, or None if it paid for its readings."""
        if not self.has_free_readings(ON_CHANGE):
            return None
        return self.best.held_out.average_cost - self.candidates[ON_CHANGE].held_out.average_cost

    def cheaper_simpler_rule(self) -> str | None:
        """Returns the best of the simpler rules that cost less on the held-out part, or None."""
        simpler = SIMPLEST_FIRST[: SIMPLEST_FIRST.index(self.recommended)]
        costs = {
            name: self.candidates[name].held_out.average_cost
            for name in simpler
            if not self.has_free_readings(name)
        }
        limit = self.best.held_out.average_cost - LEAST_SHOWN_SAVING
        cheaper = [name for name in costs if costs[name] <= limit]
        return min(cheaper, key=lambda name: costs[name], default=None)

    def save_rule(self, path: PathLike) -> None:
        """Writes the recommended rule as JSON."""
        metadata: dict[str, Any] = {"name": self.recommended}
        if self.best.rule.is_on_change:
            metadata["reading_cost"] = self.reading_cost
        self.best.rule.save(path, self.model, self.trace, metadata)


def study_log(
    trace: Trace,
    fit_share: float,
    keywords: dict[str, Any],
    reading_cost: float | None = None,
    seed: int = 0,
    progress: Callable[[int], None] | None = None,
) -> LogStudy:
    """Fits every kind of rule to the first `fit_share` of a log, and scores it on the rest.

    `keywords` are `Model`'s, without `source` and `observe_content`. Without `max_aoci`, the caps
    are chosen to suit the first part. `progress` is told how many folds are done.
    """
    first, held_out = trace.split(fit_share)
    if len(first) < N_FOLDS * _MIN_SLOTS or len(held_out) < _MIN_SLOTS:
        raise ValueError(
            f"{len(first)} slots to fit on and {len(held_out)} to score on are too few: "
            f"use a longer log, or another {option_name('fit_share')}"
        )
    compile_from_now_on()
    first = _without_unseen_labels(first)
    keywords = with_default_caps(keywords, first)

    def fit(part: Trace) -> tuple[Model, dict[str, UpdateRule]]:
        model = Model(fit_source(part), **keywords, observe_content=True)
        return model, fit_rules(model, part, reading_cost or 0, seed)

    fold_costs = _cross_validate(first, fit, progress)
    competing = dict(fold_costs)
    if reading_cost is None:
        del competing[ON_CHANGE]
    recommended = simplest_adequate_rule(competing)

    model, rules = fit(first)
    scorer = Scorer(model)
    candidates = {
        name: CandidateRule(
            rule, rule.predicted_cost(scorer), fold_costs[name], rule.replay(model, held_out)
        )
        for name, rule in rules.items()
    }
    held_out_costs = {name: candidates[name].held_out.average_cost for name in competing}
    doubts = _losing_rule_warnings(recommended, held_out_costs)
    doubts += _unrepresentative_part_warnings(first, held_out, candidates[recommended])
    doubts += cap_warnings(model, trace, candidates[recommended].held_out.capped_share)
    max_aoi = min(model.max_aoi, _MAX_PLOTTED_AOI)
    model_returns = structure.return_probability(replace(model, observe_content=False))
    return LogStudy(
        trace=trace,
        model=model,
        fitted_slots=len(first),
        held_out_slots=len(held_out),
        candidates=candidates,
        best_validated=cheapest_rule(competing),
        recommended=recommended,
        reading_cost=reading_cost,
        lower_bound=hindsight_cost(model, held_out),
        measured_returns=first.return_probability(max_aoi),
        model_returns=model_returns[: max_aoi + 1],
        warnings=[*trace.warnings, *doubts],
    )


def _without_unseen_labels(first: Trace) -> Trace:
    """Returns the first part without the categories that turn up only later.

    They must not shape the fit. Categories are numbered as they appear, so these come last.
    """
    if first.labels is None:
        return first
    n_seen = first.levels.max() + 1
    return replace(first, labels=first.labels[: max(2, n_seen)])  # a source needs two values


def _cross_validate(
    trace: Trace,
    fit: Callable[[Trace], tuple[Model, dict[str, UpdateRule]]],
    progress: Callable[[int], None] | None,
) -> dict[str, list[float]]:
    """Returns the costs of each kind of rule on contiguous blocks that it was not fitted to."""
    costs = defaultdict(list)
    for fold in range(N_FOLDS):
        start = len(trace) * fold // N_FOLDS
        stop = len(trace) * (fold + 1) // N_FOLDS
        model, rules = fit(_without_block(trace, start, stop))
        for name, rule in rules.items():
            costs[name].append(rule.replay(model, trace[start:stop]).average_cost)
        if progress:
            progress(fold + 1)
    return costs


def _without_block(trace: Trace, start: int, stop: int) -> Trace:
    """Returns the trace with a break in place of the slots from `start` to `stop`."""
    before = trace[:start]
    after = trace[stop:]
    return replace(
        trace,
        levels=np.concatenate([before.levels, after.levels]),
        stretches=np.concatenate([before.stretches, after.stretches + 1]),
        readings=None,
        times=None,
    )


def _losing_rule_warnings(recommended: str, costs: dict[str, float]) -> list[str]:
    """Returns a warning if its held-out cost is above zero-wait's, or far above another's."""
    cost = costs[recommended]
    best = min(costs, key=lambda name: costs[name])
    if cost <= min((1 + LEAST_GAIN) * costs["zero-wait"], _MAX_COST_RATIO * costs[best]):
        return []
    rivals = [name for name in dict.fromkeys(["zero-wait", best]) if costs[name] < cost]
    listed = " and ".join(f"{name} {costs[name]:.2f}" for name in rivals)
    return [
        f"Do not deploy {recommended}: on the held-out part it costs {cost:.2f} a slot, against "
        f"{listed}. The first part of the log does not foretell the rest. Use a longer log, or a "
        f"larger {option_name('fit_share')}."
    ]


def _unrepresentative_part_warnings(
    first: Trace, held_out: Trace, best: CandidateRule
) -> list[str]:
    """Returns a warning if the held-out part never changes, or its cost was not foreseen."""
    if np.ptp(held_out.levels) == 0:
        return [
            "The held-out part is all one level, so it says little of any policy. Use more levels "
            f"or other {option_name('edges')}, or {format_options(diff=True)} if the readings "
            "drift one way."
        ]
    ratio = best.held_out.average_cost / best.validation_cost
    if 1 / _MAX_COST_RATIO <= ratio <= _MAX_COST_RATIO:
        return []
    return [
        f"The held-out cost of {best.held_out.average_cost:.2f} is {ratio:.1f} times the validated "
        f"{best.validation_cost:.2f}, so the log's two parts differ, and neither figure may hold "
        f"later. The longest run of one level is {longest_run(first):,} slots in the first part, "
        f"and {longest_run(held_out):,} in the rest. A longer log would help."
    ]
