"""The oracle, the baselines and some learners, side by side on one model."""

from dataclasses import dataclass

from aoci_gym.agents import Run
from aoci_gym.model import Model
from aoci_gym.oracle import named_policies
from aoci_gym.oracle.scorer import Evaluation, Scorer
from aoci_gym.oracle.solve import Solution, solve


@dataclass(frozen=True)
class Comparison:
    model: Model
    solution: Solution
    scores: dict[str, Evaluation]
    runs: dict[str, Run]


def compare(model: Model, runs: dict[str, Run]) -> Comparison:
    scorer, solution = Scorer(model), solve(model)
    baselines = ["aoi-optimal", "zero-wait", "sample-at-change"]
    if named_policies.closed_form_threshold(model):
        baselines.insert(0, "closed-form")
    scores = {"optimal": scorer.score(solution.policy)}
    scores |= {name: scorer.score(named_policies.policy_by_name(name, model)) for name in baselines}
    scores |= {name: run.evaluation for name, run in runs.items()}
    return Comparison(model, solution, scores, runs)
