"""The best threshold and the best period on each scenario, which a learner should beat."""

import functools
import math

from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.bench.entries import Board, Entry
from aoci_gym.bench.results import Record
from aoci_gym.model import Model
from aoci_gym.oracle.scorer import HORIZON, Scorer, table_scores
from aoci_gym.policies.baselines import FAMILIES, Family

_LABELS = {"threshold": "best threshold", "periodic": "best period"}


def baseline_entries(board: Board) -> dict[str, Entry]:
    """Returns an entry for each name in `FAMILIES`, so that it is ranked like a learner.

    For each scenario it has one run, which is the short record of `best_in_family`.
    """
    entries = {}
    for name, family in FAMILIES.items():
        runs = {
            scenario: [best_in_family(family, model)] for scenario, model in board.models.items()
        }
        entries[name] = Entry(label=_LABELS[name], short_label=_LABELS[name], runs=runs)
    return entries


@functools.lru_cache(maxsize=256)
def best_in_family(family: Family, model: Model) -> Record:
    """Returns the "age" and the "evaluation" of the family's policy with the least gap.

    Where θ is 0 there is no gap, and it takes the least cost. Of equals, it takes the lowest age.
    """
    compile_from_now_on()
    scorer = Scorer(model)
    never_age = model.table_shape[family.axis]  # one above the cap, so it is never reached
    best_age = never_age
    least_loss = math.inf
    for age in range(1, never_age + 1):
        policy = family.make(age)
        gap = scorer.gap(policy)
        loss = scorer.score(policy).average_cost if gap is None else gap
        if loss < least_loss:
            best_age = age
            least_loss = loss
        # Every later age idles through the first `age` slots, and loses at least what that does.
        # That bound costs a scoring of its own, so it is tried only at powers of 2.
        if gap is not None and age.bit_count() == 1 and age <= HORIZON:
            idle_gap = scorer.score(family.make(never_age), age).gap or 0
            if idle_gap * age / HORIZON > least_loss:
                break
    return {"age": best_age, "evaluation": table_scores(scorer.score(family.make(best_age)))}
