"""The oracle, the baselines and some learners, side by side on one model."""

from dataclasses import dataclass

from aoci_gym.agents.training import Run
from aoci_gym.model import Model
from aoci_gym.oracle import named_policies
from aoci_gym.oracle.scorer import Evaluation, Scorer
from aoci_gym.oracle.solve import Solution, solve


@dataclass(frozen=True)
class LearnerComparison:
    """What `aoci compare` prints and draws.

    Attributes:
        scores: By name, those of the optimal policy, then the baselines, then the runs.
        runs: The training runs, by label.
    """

    model: Model
    solution: Solution
    scores: dict[str, Evaluation]
    runs: dict[str, Run]


def compare(model: Model, runs: dict[str, Run]) -> LearnerComparison:
    """Returns the runs' scores beside those of the optimum and of the baselines that apply."""
    scorer = Scorer(model)
    solution = solve(model)
    baselines = ["aoi-optimal", "zero-wait", "sample-at-change"]
    if named_policies.closed_form_threshold(model):
        baselines.insert(0, "closed-form")

    scores = {"optimal": scorer.score(solution.policy)}
    for name in baselines:
        scores[name] = scorer.score(named_policies.policy_by_name(name, model))
    for name, run in runs.items():
        scores[name] = run.evaluation
    return LearnerComparison(model, solution, scores, runs)
