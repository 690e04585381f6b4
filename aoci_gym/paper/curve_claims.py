"""What Section V of the paper says of its curves, checked against ours."""

from typing import NamedTuple

import numpy as np

from aoci_gym.paper.claims import TOLERANCE, Claim, verdict
from aoci_gym.paper.experiments import COMPARISONS
from aoci_gym.sweeps.sweep import Row, policy_column

_CASE_1 = "Section V, Case 1"
_CASE_2 = "Section V, Case 2"


class _Curves(NamedTuple):
    """A sweep's parameter values, each policy's cost at them, and the optimum's update cost."""

    values: np.ndarray
    optimal: np.ndarray
    zero_wait: np.ndarray
    genie: np.ndarray
    optimal_update_cost: np.ndarray

    @property
    def lead_over_baselines(self) -> np.ndarray:
        """How much less the optimum costs than the better baseline."""
        return np.minimum(self.genie, self.zero_wait) - self.optimal


def check_curves(results: dict[str, list[Row]]) -> list[Claim]:
    """Returns the verdicts on Section V, given the rows of each of `COMPARISONS`."""

    def curves(name: str) -> _Curves:
        rows = results[name]
        return _Curves(
            values=np.array(COMPARISONS[name].values),
            optimal=np.array(policy_column(rows, "optimal", "average_cost")),
            zero_wait=np.array(policy_column(rows, "zero-wait", "average_cost")),
            genie=np.array(policy_column(rows, "sample-at-change", "average_cost")),
            optimal_update_cost=np.array(policy_column(rows, "optimal", "average_update_cost")),
        )

    return [
        *_case_1_by_p_success(curves("case1-p-success")),
        *_case_1_by_source_size(curves("case1-values")),
        *_case_2_by_p_success(curves("case2-p-success")),
        *_case_2_by_weight(curves("case2-weight")),
    ]


def _case_1_by_p_success(curves: _Curves) -> list[Claim]:
    p_success = curves.values
    saving = curves.zero_wait - curves.optimal
    lead = curves.genie - curves.optimal
    n_crossings = np.count_nonzero(np.diff(lead > TOLERANCE))
    return [
        Claim(
            _CASE_1,
            "The optimum beats zero-wait, by more as p_s grows",
            verdict(saving.min() > 0 and np.diff(saving).min() > 0),
            f"The saving goes from {saving[0]:.2f} at p_s {p_success[0]:g} "
            f"to {saving[-1]:.2f} at 1.",
        ),
        Claim(
            _CASE_1,
            "Sample-at-change wins at low p_s, and the optimum at high p_s",
            verdict(lead[0] < 0 < lead[-1] and n_crossings == 1),
            f"The curves cross at p_s {p_success[np.abs(lead).argmin()]:g}.",
        ),
    ]


def _case_1_by_source_size(curves: _Curves) -> list[Claim]:
    sizes = curves.values
    rises_at = sizes[1:][np.diff(curves.optimal_update_cost) > 0].tolist()
    update_cost = dict(zip(sizes, curves.optimal_update_cost, strict=True))
    least_lead = curves.lead_over_baselines.min()
    return [
        Claim(
            _CASE_1,
            "The optimum's update cost rises at M = 4, and otherwise falls with M",
            verdict(rises_at == [4]),
            f"It rises at M in {rises_at}, "
            f"and is {update_cost[3]:.3f} at 3 and {update_cost[4]:.3f} at 4.",
        ),
        Claim(
            _CASE_1,
            "The optimum beats both baselines for every M, and sample-at-change worsens with M",
            verdict(least_lead > 0 and np.diff(curves.genie).min() > 0),
            f"Its least lead is {least_lead:.2f}. "
            f"The genie goes from {curves.genie[0]:.2f} to {curves.genie[-1]:.2f}.",
        ),
    ]


def _case_2_by_p_success(curves: _Curves) -> list[Claim]:
    lead = curves.lead_over_baselines
    difference = abs(curves.genie[-1] - curves.zero_wait[-1])
    return [
        Claim(
            _CASE_2,
            "The optimum beats both baselines at every p_s",
            verdict(lead.min() > 0),
            f"Its least lead is {lead.min():.2f}, at p_s {curves.values[lead.argmin()]:g}.",
        ),
        Claim(
            _CASE_2,
            "Sample-at-change becomes zero-wait at p_s = 1",
            verdict(difference <= TOLERANCE),
            f"Their costs differ by {difference:.1g}.",
        ),
    ]


def _case_2_by_weight(curves: _Curves) -> list[Claim]:
    first_costs = [curves.optimal[0], curves.zero_wait[0], curves.genie[0]]
    listed_costs = ", ".join(f"{cost:.4f}" for cost in first_costs)
    second_difference = np.abs(np.diff([curves.zero_wait, curves.genie], n=2)).max()
    return [
        Claim(
            _CASE_2,
            "The three policies meet at ω = 0",
            verdict(np.ptp(first_costs) <= TOLERANCE),
            f"At ω {curves.values[0]:g} they cost {listed_costs}.",
        ),
        Claim(
            _CASE_2,
            "Both baselines grow linearly with ω",
            verdict(second_difference <= TOLERANCE),
            f"Their largest second difference is {second_difference:.0e}.",
        ),
    ]
