"""What Section V of the paper says of its curves, checked against ours."""

from collections.abc import Callable

import numpy as np

from aoci_gym.paper.claims import TOLERANCE, Claim, verdict
from aoci_gym.paper.experiments import COMPARISONS
from aoci_gym.sweeps.sweep import Row, curve

_GENIE = "sample-at-change"


def about_curves(rows: dict[str, list[Row]]) -> list[Claim]:
    """`rows` holds the result of each of `COMPARISONS`."""
    checks = {
        "case1-p-success": _case_1_channel,
        "case1-values": _case_1_values,
        "case2-p-success": _case_2_channel,
        "case2-weight": _case_2_weight,
    }
    claims = []
    for name, check in checks.items():

        def line(policy: str, measure: str = "cost", name: str = name) -> np.ndarray:
            return np.array(curve(rows[name], policy, f"average_{measure}"))

        for statement, true, evidence in check(np.array(COMPARISONS[name].values), line):
            claims.append(Claim(f"Section V, Case {name[4]}", statement, verdict(true), evidence))
    return claims


Line = Callable[..., np.ndarray]
Findings = list[tuple[str, bool | np.bool_, str]]


def _case_1_channel(p_success: np.ndarray, line: Line) -> Findings:
    saving, lead = line("zero-wait") - line("optimal"), line(_GENIE) - line("optimal")
    return [
        (
            "The optimum beats zero-wait, by more as p_s grows",
            saving.min() > 0 and np.diff(saving).min() > 0,
            f"The saving goes from {saving[0]:.2f} at p_s {p_success[0]:g} "
            f"to {saving[-1]:.2f} at 1.",
        ),
        (
            "Sample-at-change wins at low p_s, and the optimum at high p_s",
            lead[0] < 0 < lead[-1] and np.count_nonzero(np.diff(lead > TOLERANCE)) == 1,
            f"The curves cross at p_s {p_success[np.abs(lead).argmin()]:g}.",
        ),
    ]


def _case_1_values(sizes: np.ndarray, line: Line) -> Findings:
    spending, genie = line("optimal", "update_cost"), line(_GENIE)
    rises = sizes[1:][np.diff(spending) > 0].tolist()
    lead = np.minimum(genie, line("zero-wait")) - line("optimal")
    return [
        (
            "The optimum's update cost rises at M = 4, and otherwise falls with M",
            rises == [4],
            f"It rises at M in {rises}, and is {spending[1]:.3f} at 3 and {spending[2]:.3f} at 4.",
        ),
        (
            "The optimum beats both baselines for every M, and sample-at-change worsens with M",
            lead.min() > 0 and np.diff(genie).min() > 0,
            f"Its least lead is {lead.min():.2f}. "
            f"The genie goes from {genie[0]:.2f} to {genie[-1]:.2f}.",
        ),
    ]


def _case_2_channel(p_success: np.ndarray, line: Line) -> Findings:
    lead = np.minimum(line(_GENIE), line("zero-wait")) - line("optimal")
    difference = abs(line(_GENIE)[-1] - line("zero-wait")[-1])
    return [
        (
            "The optimum beats both baselines at every p_s",
            lead.min() > 0,
            f"Its least lead is {lead.min():.2f}, at p_s {p_success[lead.argmin()]:g}.",
        ),
        (
            "Sample-at-change becomes zero-wait at p_s = 1",
            difference <= TOLERANCE,
            f"Their costs differ by {difference:.1g}.",
        ),
    ]


def _case_2_weight(weights: np.ndarray, line: Line) -> Findings:
    costs = [line(policy)[0] for policy in ("optimal", "zero-wait", _GENIE)]
    bend = max(np.abs(np.diff(line(policy), 2)).max() for policy in ("zero-wait", _GENIE))
    return [
        (
            "The three policies meet at ω = 0",
            np.ptp(costs) <= TOLERANCE,
            f"At ω {weights[0]:g} they cost {', '.join(f'{cost:.4f}' for cost in costs)}.",
        ),
        (
            "Both baselines grow linearly with ω",
            bend <= TOLERANCE,
            f"Their largest second difference is {bend:.0e}.",
        ),
    ]
