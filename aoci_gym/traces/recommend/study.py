"""From a log to a policy: fit and recommend on its first part, and score on the rest."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym._util.files import PathLike
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.policy import ON_CHANGE
from aoci_gym.traces import Replay, Trace, fit_source
from aoci_gym.traces.recommend.rules import UpdateRule, fit_rules
from aoci_gym.traces.scoring import hindsight_cost

N_FOLDS = 4
_MIN_SLOTS = 5  # in a fold, and in the held-out part
_MAX_CAPPED_SHARE = 0.01  # above it, a warning says that the cap binds
_MAX_PLOTTED_AOI = 50


@dataclass(frozen=True)
class CandidateRule:
    """A rule fitted to the first part of a log, and three estimates of its cost.

    Attributes:
        rule: The rule.
        predicted_cost: Its cost under the fitted chain.
        validation_cost: Its method's cost in cross-validation within the first part.
        held_out: Its replay on the rest of the log.
    """

    rule: UpdateRule
    predicted_cost: float
    validation_cost: float
    held_out: Replay


@dataclass(frozen=True)
class LogStudy:
    """What `study_log` found.

    Attributes:
        trace: The whole log.
        model: The model whose source is fitted to the first part.
        fitted_slots: The length of the first part.
        held_out_slots: The length of the rest.
        candidates: Each kind of rule, by its name.
        recommended: The name of the candidate that validated best.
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

    `keywords` are `Model`'s, without `source` and `observe_content`. `progress` is told how many
    folds of the cross-validation are done.
    """
    first, held_out = trace.split(fit_share)
    if len(first) < N_FOLDS * _MIN_SLOTS or len(held_out) < _MIN_SLOTS:
        raise ValueError(
            f"{len(first)} slots to fit on and {len(held_out)} to score on are too few: "
            "use a longer log, or another --fit-share"
        )
    first = _without_unseen_labels(first)

    def fit(part: Trace) -> tuple[Model, dict[str, UpdateRule]]:
        model = Model(fit_source(part), **keywords, observe_content=True)
        return model, fit_rules(model, part, reading_cost or 0, seed)

    validation_costs = _cross_validate(first, fit, progress)
    eligible = [name for name in validation_costs if name != ON_CHANGE or reading_cost is not None]
    recommended = min(eligible, key=lambda name: validation_costs[name])

    model, rules = fit(first)
    scorer = Scorer(model)
    candidates = {
        name: CandidateRule(
            rule, rule.predicted_cost(scorer), validation_costs[name], rule.replay(model, held_out)
        )
        for name, rule in rules.items()
    }
    doubts = _warnings(model, held_out, candidates[recommended], candidates["zero-wait"])
    max_aoi = min(model.max_aoi, _MAX_PLOTTED_AOI)
    model_returns = structure.return_probability(replace(model, observe_content=False))
    return LogStudy(
        trace=trace,
        model=model,
        fitted_slots=len(first),
        held_out_slots=len(held_out),
        candidates=candidates,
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
) -> dict[str, float]:
    """Returns the mean cost of each kind of rule on contiguous blocks that it was not fitted to."""
    costs: dict[str, float] = defaultdict(float)
    for fold in range(N_FOLDS):
        start = len(trace) * fold // N_FOLDS
        stop = len(trace) * (fold + 1) // N_FOLDS
        model, rules = fit(_without_block(trace, start, stop))
        for name, rule in rules.items():
            costs[name] += rule.replay(model, trace[start:stop]).average_cost / N_FOLDS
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


def _warnings(
    model: Model, held_out: Trace, best: CandidateRule, zero_wait: CandidateRule
) -> list[str]:
    """Returns the reasons that the held-out part gives to doubt the recommendation."""
    warnings = []
    if np.ptp(held_out.levels) == 0:
        warnings.append(
            "The held-out part is all one level, so it says little of any policy. Use more levels "
            "or other --edges, or --diff if the readings drift one way."
        )
    if best.held_out.capped_share > _MAX_CAPPED_SHARE:
        warnings.append(
            f"The AoCI cap of {model.max_aoci} binds in {best.held_out.capped_share:.0%} of the "
            "held-out slots, so long waits for a change are undercounted. Raise --max-aoci, or "
            "use more levels."
        )
    if best.held_out.average_cost > zero_wait.held_out.average_cost:
        warnings.append(
            "Zero-wait was cheaper on the held-out part: the first part does not represent it."
        )
    return warnings
