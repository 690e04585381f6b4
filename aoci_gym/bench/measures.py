"""What learning cost a run, and the plain policies that it should beat."""

import functools
import math
from collections.abc import Callable
from dataclasses import asdict

from aoci_gym import policies
from aoci_gym.bench.results import Record
from aoci_gym.model import Model
from aoci_gym.oracle.evaluate import HORIZON, Scorer

CLOSE = 0.01  # the gap within which a learner has settled

FAMILIES: dict[str, Callable[[int], policies.Policy]] = {
    "best threshold": policies.threshold,
    "best period": policies.periodic,
}


def regret_share(record: Record) -> float | None:
    """The training regret of a slot, as a share of θ."""
    whole = record["steps_taken"] * _optimal_cost(Model(**record["model"]))
    if record["evaluation"]["gap"] is None or whole <= 0:
        return None
    return record["regret"] / whole


def steps_to_settle(record: Record) -> float | None:
    """The first checkpoint from which every gap is close. Infinite if the last is not."""
    settled = math.inf
    for steps, gap in reversed(record["curve"]):
        if gap is None:
            return None
        if gap > CLOSE:
            break
        settled = steps
    return settled


@functools.lru_cache(maxsize=256)
def best_of(family: str, model: Model) -> Record:
    """The age whose policy has the least gap, or where θ is 0 the least cost, with its scores."""
    scorer, policy = Scorer(model), FAMILIES[family]
    never = 1 + (model.max_aoci if policy is policies.threshold else model.max_aoi)
    least, best = math.inf, never
    for age in range(1, never + 1):
        gap = scorer.gap(policy(age))
        loss = scorer.score(policy(age)).average_cost if gap is None else gap
        least, best = min((least, best), (loss, age))
        # Every later age idles through the first `age` slots, and loses at least what that does.
        if gap is not None and age.bit_count() == 1 and age <= HORIZON:
            opening = scorer.score(policy(never), age).gap or 0
            if opening * age / HORIZON > least:
                break
    return {"age": best, "evaluation": asdict(scorer.score(policy(best)))}


@functools.lru_cache(maxsize=256)
def _optimal_cost(model: Model) -> float:
    return Scorer(model).optimal_cost
