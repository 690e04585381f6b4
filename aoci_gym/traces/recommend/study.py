"""From a log to a policy: fit and recommend on its first part, and score on the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from aoci_gym import structure
from aoci_gym._util.files import PathLike
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.policies.policy import ON_CHANGE
from aoci_gym.traces import Replay, Trace, fit_source
from aoci_gym.traces.recommend.rules import Rule, fit_rules
from aoci_gym.traces.scoring import hindsight_cost

FOLDS = 4
_MIN_SLOTS = 5 * FOLDS
_BINDING_SHARE = 0.01
_PLOTTED_AOIS = 50


@dataclass(frozen=True)
class Candidate:
    rule: Rule
    predicted_cost: float  # by the fitted chain
    validation_cost: float  # by cross-validation within the first part
    held_out: Replay


@dataclass(frozen=True)
class Study:
    model: Model
    fitted_slots: int
    held_out_slots: int
    candidates: dict[str, Candidate]
    recommended: str
    reading_cost: float | None  # without one, on-change reads for free and is only shown
    lower_bound: float
    measured_returns: np.ndarray  # p_r(δ) of the first part
    model_returns: np.ndarray
    warnings: list[str]

    @property
    def favoured(self) -> str | None:
        """The candidate that was not charged for its readings."""
        return ON_CHANGE if self.reading_cost is None else None

    def free_saving(self) -> float | None:
        """What on-change saves on the held-out part, if it was not charged for its readings."""
        if self.reading_cost is not None:
            return None
        chosen, rival = (self.candidates[name].held_out for name in (self.recommended, ON_CHANGE))
        return chosen.average_cost - rival.average_cost

    def save(self, path: PathLike, trace: Trace) -> None:
        rule, about = self.candidates[self.recommended].rule, {"name": self.recommended}
        more = {"reading_cost": self.reading_cost} if rule.on_change else {}
        rule.save(path, self.model, trace, about | more)


def study_log(
    trace: Trace,
    fit_share: float,
    keywords: dict[str, Any],
    reading_cost: float | None = None,
    seed: int = 0,
    progress: Callable[[int], None] | None = None,
) -> Study:
    """`keywords` are `Model`'s, less `source` and `observe_content`. Progress counts folds."""
    first, held_out = trace.split(fit_share)
    if min(len(first), len(held_out) * FOLDS) < _MIN_SLOTS:
        raise ValueError(
            f"{len(first)} slots to fit on and {len(held_out)} to score on are too few: "
            "use a longer log, or another --fit-share"
        )
    first = _without_unseen_labels(first)
    model = _fitted(first, keywords)
    methods = partial(fit_rules, reading_cost=reading_cost or 0, seed=seed)
    validation = _cross_validate(first, keywords, methods, progress)
    eligible = [name for name in validation if name != ON_CHANGE or reading_cost is not None]
    recommended = min(eligible, key=validation.__getitem__)

    scorer = Scorer(model)
    candidates = {
        name: Candidate(rule, rule.predict(scorer), validation[name], rule.replay(model, held_out))
        for name, rule in methods(model, first).items()
    }
    chosen, aois = candidates[recommended], min(model.max_aoi, _PLOTTED_AOIS)
    blind = replace(model, observe_content=False)
    return Study(
        model=model,
        fitted_slots=len(first),
        held_out_slots=len(held_out),
        candidates=candidates,
        recommended=recommended,
        reading_cost=reading_cost,
        lower_bound=hindsight_cost(model, held_out),
        measured_returns=first.return_probability(aois),
        model_returns=structure.return_probability(blind)[: aois + 1],
        warnings=[*trace.warnings, *_warnings(model, held_out, chosen, candidates["zero-wait"])],
    )


def _without_unseen_labels(first: Trace) -> Trace:
    """Categories that turn up only later must not shape the fit. They are numbered last."""
    if first.labels is None:
        return first
    return replace(first, labels=first.labels[: max(2, first.levels.max() + 1)])


def _fitted(trace: Trace, keywords: dict[str, Any]) -> Model:
    return Model(fit_source(trace), **keywords, observe_content=True)


def _cross_validate(
    trace: Trace,
    keywords: dict[str, Any],
    methods: Callable[[Model, Trace], dict[str, Rule]],
    progress: Callable[[int], None] | None,
) -> dict[str, float]:
    """Each method's mean cost on contiguous blocks that it was not fitted on."""
    costs: dict[str, float] = {}
    for fold in range(FOLDS):
        start, stop = len(trace) * fold // FOLDS, len(trace) * (fold + 1) // FOLDS
        before, after = trace[:start], trace[stop:]
        rest = replace(
            trace,
            levels=np.concatenate([before.levels, after.levels]),
            stretches=np.concatenate([before.stretches, after.stretches + 1]),
            readings=None,
        )
        model = _fitted(rest, keywords)
        for name, rule in methods(model, rest).items():
            cost = rule.replay(model, trace[start:stop]).average_cost
            costs[name] = costs.get(name, 0) + cost / FOLDS
        if progress:
            progress(fold + 1)
    return costs


def _warnings(model: Model, held_out: Trace, chosen: Candidate, zero_wait: Candidate) -> list[str]:
    warnings, replayed = [], chosen.held_out
    if np.ptp(held_out.levels) == 0:
        warnings.append(
            "The held-out part is all one level, so it says little of any policy. Use more levels "
            "or other --edges, or --diff if the readings drift one way."
        )
    if replayed.capped_share > _BINDING_SHARE:
        warnings.append(
            f"The AoCI cap of {model.max_aoci} binds in {replayed.capped_share:.0%} of the "
            "held-out slots, so long waits for a change are undercounted. Raise --max-aoci, or "
            "use more levels."
        )
    if replayed.average_cost > zero_wait.held_out.average_cost:
        warnings.append(
            "Zero-wait was cheaper on the held-out part: the first part does not represent it."
        )
    return warnings
