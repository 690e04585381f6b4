"""`aoci solve` and `aoci evaluate`."""

from dataclasses import asdict
from pathlib import Path

import aoci_gym
from aoci_gym.cli.flags import DEFAULT_MODEL, JsonFlag, ModelFlags, check_output
from aoci_gym.cli.output import print_result

_DEFAULT_METHOD = "policy-iteration"


def solve(
    *,
    method: str = _DEFAULT_METHOD,
    max_update_rate: float | None = None,
    out: Path | None = None,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Find the optimal cost, and the threshold for each AoI.

    Parameters
    ----------
    method
        policy-iteration, structured (the paper's Algorithm 1) or value-iteration.
    max_update_rate
        Find the least mean penalty for a sensor that may send in this share of the slots, instead.
    out
        Save the optimal policy in this JSON file.
    """
    from aoci_gym.reporting.solution import report_solution
    from aoci_gym.reporting.thresholds import threshold_table, thresholds_by_aoi

    model = flags.model()
    if out:
        check_output(out, *flags.files())
    if max_update_rate is None:
        report = report_solution(model, method)
    elif method == _DEFAULT_METHOD:
        from aoci_gym.reporting.solution import report_budget  # SciPy's optimisers are slow to load

        report = report_budget(model, max_update_rate)
    else:
        raise ValueError(f"--max-update-rate uses {_DEFAULT_METHOD}: leave out --method {method}")
    data = {
        "model": model.keywords(),
        "method": method,
        **report.data,
        "thresholds": thresholds_by_aoi(model, report.policy),
    }
    files = []
    if out:
        report.policy.save(out)
        files.append(out)
    print_result(as_json, data, threshold_table(model, report.policy), *report.lines, *files)


def evaluate(
    policy: str,
    /,
    *,
    horizon: int = 1000,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Score a saved or named policy exactly, and list its costliest mistakes.

    Parameters
    ----------
    policy
        A policy file, or optimal, closed-form, zero-wait, sample-at-change, aoi-optimal,
        threshold:N or periodic:N.
    horizon
        The slots that the early cost and the gap cover.
    """
    from aoci_gym.oracle.diagnosis import diagnose
    from aoci_gym.oracle.named_policies import policy_by_name
    from aoci_gym.policies.baselines import Genie
    from aoci_gym.reporting.mistakes import MistakeReport, report_mistakes
    from aoci_gym.reporting.score_table import score_table

    model = flags.model()
    chosen = policy_by_name(policy, model)
    if isinstance(chosen, Genie):  # it has no gap to explain
        score = aoci_gym.evaluate(model, chosen, horizon)
        mistakes = MistakeReport(rows=[], lines=[])
    else:
        diagnosis = diagnose(model, chosen, horizon)
        score = diagnosis.evaluation
        mistakes = report_mistakes(diagnosis)
    data = {
        "model": model.keywords(),
        "policy": policy,
        "horizon": horizon,
        **asdict(score),
        "mistakes": mistakes.rows,
    }
    print_result(as_json, data, score_table(model, {policy: score}, horizon), *mistakes.lines)
