"""From a log to a policy: fit and recommend on its first part, and score on the rest."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aoci_gym import policies, structure
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.solver import solve_quietly
from aoci_gym.policies import Policy
from aoci_gym.policies.policy import table_for
from aoci_gym.traces import Replay, Trace, fit_source
from aoci_gym.traces.scoring import hindsight_cost, replay_table
from aoci_gym.traces.search import Search

FOLDS = 4
_MIN_SLOTS = 5 * FOLDS
_BINDING_SHARE = 0.01
_PLOTTED_AOIS = 50


@dataclass(frozen=True)
class Candidate:
    policy: Policy
    detail: str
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
    policy: Policy  # the recommended one, with what firmware needs beside it
    lower_bound: float
    measured_returns: np.ndarray  # p_r(δ) of the first part
    model_returns: np.ndarray
    warnings: list[str]


def study_log(
    trace: Trace,
    fit_share: float,
    keywords: dict[str, Any],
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
    validation = _cross_validate(first, keywords, seed, progress)
    recommended = min(validation, key=validation.__getitem__)

    scorer, candidates = Scorer(model), {}
    for name, (policy, detail) in _candidates(model, first, seed).items():
        predicted = scorer.score(policy).average_cost
        replayed = replay_table(model, held_out, table_for(policy, model))
        candidates[name] = Candidate(policy, detail, predicted, validation[name], replayed)

    chosen, aois = candidates[recommended], min(model.max_aoi, _PLOTTED_AOIS)
    blind = replace(model, observe_content=False)
    return Study(
        model=model,
        fitted_slots=len(first),
        held_out_slots=len(held_out),
        candidates=candidates,
        recommended=recommended,
        policy=_deployable(recommended, chosen.policy, model, trace),
        lower_bound=hindsight_cost(model, held_out),
        measured_returns=first.return_probability(aois),
        model_returns=structure.return_probability(blind)[: aois + 1],
        warnings=[*trace.warnings, *_warnings(model, chosen, candidates["zero-wait"])],
    )


def _without_unseen_labels(first: Trace) -> Trace:
    """Categories that turn up only later must not shape the fit. They are numbered last."""
    if first.labels is None:
        return first
    return replace(first, labels=first.labels[: max(2, first.levels.max() + 1)])


def _fitted(trace: Trace, keywords: dict[str, Any]) -> Model:
    return Model(fit_source(trace), **keywords, observe_content=True)


def _candidates(model: Model, trace: Trace, seed: int) -> dict[str, tuple[Policy, str]]:
    """Simplest first, which is how ties are settled."""
    search = Search(model, trace, seed)
    period, threshold = search.best_period(), search.best_threshold()
    blind = replace(model, observe_content=False)
    return {
        "zero-wait": (policies.zero_wait(), ""),
        "periodic": (policies.periodic(period), _rule("AoI", period, model.max_aoi)),
        "threshold": (policies.threshold(threshold), _rule("AoCI", threshold, model.max_aoci)),
        "model": (solve_quietly(blind).policy, ""),
        "model-content": (solve_quietly(model).policy, ""),
        "learned": (Policy(search.best_table(period)), ""),
    }


def _rule(age: str, least: int, cap: int) -> str:
    return f"{age} >= {least}" if least <= cap else "never"


def _cross_validate(
    trace: Trace, keywords: dict[str, Any], seed: int, progress: Callable[[int], None] | None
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
        for name, (policy, _) in _candidates(model, rest, seed).items():
            cost = replay_table(model, trace[start:stop], table_for(policy, model)).average_cost
            costs[name] = costs.get(name, 0) + cost / FOLDS
        if progress:
            progress(fold + 1)
    return costs


def _deployable(name: str, policy: Policy, model: Model, trace: Trace) -> Policy:
    table = table_for(policy, model)
    if table.ndim == 3:
        table = table.take(np.arange(trace.n_levels), axis=2, mode="clip")
    metadata = {"name": name, "edges": trace.edges, "labels": trace.labels}
    metadata |= {key: getattr(model, key) for key in ("p_success", "update_cost", "weight")}
    return Policy(table, metadata={**metadata, "slot_seconds": trace.slot_seconds})


def _warnings(model: Model, chosen: Candidate, zero_wait: Candidate) -> list[str]:
    warnings, replayed = [], chosen.held_out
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
