"""`aoci solve` and `aoci evaluate`."""

from dataclasses import asdict, replace
from pathlib import Path

import aoci_gym
from aoci_gym._util.checks import check_float
from aoci_gym.cli.flags import DEFAULT_MODEL, JsonFlag, ModelFlags, check_output
from aoci_gym.cli.output import print_result
from aoci_gym.policies.policy import BUDGET_KEY, NOTE_KEY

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
    max_update_rate: float | None = None,
    flags: ModelFlags = DEFAULT_MODEL,
    as_json: JsonFlag = False,
) -> None:
    """Score a saved or named policy exactly, and list its costliest mistakes.

    Parameters
    ----------
    policy
        A policy file, module:function, or optimal, closed-form, zero-wait, sample-at-change,
        aoi-optimal, threshold:N or periodic:N.
    horizon
        The slots that the early cost and the gap cover.
    max_update_rate
        Score it under this budget of updates, and not at their price. By default, the budget that
        its file records, if any.
    """
    from aoci_gym.oracle.diagnosis import diagnose
    from aoci_gym.oracle.named_policies import policy_by_name
    from aoci_gym.oracle.wording import explain_agent
    from aoci_gym.policies.baselines import Genie
    from aoci_gym.reporting.mistakes import MistakeReport, report_mistakes
    from aoci_gym.reporting.score_table import budget_table, score_table

    model = flags.model()
    chosen = policy_by_name(policy, model, flags.shows_features())
    metadata = {} if isinstance(chosen, Genie) else chosen.metadata
    budget = max_update_rate
    if budget is None and metadata.get(BUDGET_KEY) is not None:
        budget = check_float(f"the {BUDGET_KEY} in {policy}", metadata[BUDGET_KEY], 0, 1)

    # The genie has no gap to explain, and a policy for a budget was made for another price.
    if isinstance(chosen, Genie) or budget is not None:
        score = aoci_gym.evaluate(model, chosen, horizon, max_update_rate=budget)
        mistakes = MistakeReport(rows=[], lines=[])
    else:
        diagnosis = diagnose(model, chosen, horizon)
        score = diagnosis.evaluation
        mistakes = report_mistakes(diagnosis)
    score = replace(score, agent_note=metadata.get(NOTE_KEY))
    data = {
        "model": model.keywords(),
        "policy": policy,
        "horizon": horizon,
        "max_update_rate": budget,
        **asdict(score),
        "mistakes": mistakes.rows,
    }
    if budget is None:
        table = score_table(model, {policy: score}, horizon)
    else:
        table = budget_table(model, policy, score, budget)
    print_result(as_json, data, table, *mistakes.lines, *explain_agent(score.agent_note))
