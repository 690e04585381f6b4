"""One parameter over a range: exact scores of some policies, with simulations to check them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym.model import NAMED_KEYWORDS, Model
from aoci_gym.oracle import named_policies
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.oracle.simulate import simulate
from aoci_gym.process.stochastic import parse

Row = dict[str, Any]

POLICIES = ("optimal", "zero-wait", "sample-at-change", "aoi-optimal")
_OF_MODEL = ("p_success", "update_cost", "weight", "max_aoci", "max_aoi", "battery", "p_harvest")
# The numbers inside names such as "walk:4,0.2", and the keyword that each belongs to.
_INSIDE = {
    parameter: keyword
    for keyword, families in NAMED_KEYWORDS.items()
    for _, parameters in families.values()
    for parameter in parameters
}


@dataclass(frozen=True)
class Sweep:
    parameter: str
    values: Sequence[float]
    fixed: dict[str, Any] = field(default_factory=dict)  # Model's other keywords
    policies: Sequence[str] = POLICIES
    steps: int = 100_000  # of each simulation; 0 for none
    simulate_every: int = 1  # values
    seed: int = 0

    def model(self, value: float) -> Model:
        if check_choice("parameter", self.parameter, [*_OF_MODEL, *_INSIDE]) in _OF_MODEL:
            return self._with(**{self.parameter: value})
        keyword = _INSIDE[self.parameter]
        given, families = getattr(Model(**self.fixed), keyword), NAMED_KEYWORDS[keyword]
        family, numbers = parse(keyword, given, families) if isinstance(given, str) else ("", {})
        if self.parameter not in numbers:
            forms = [
                f"{name}:{','.join(parameters)}"
                for name, (_, parameters) in families.items()
                if self.parameter in parameters
            ]
            raise ValueError(
                f"the {keyword} {short_repr(given)} has no parameter {self.parameter}: "
                f"give one of the form {' or '.join(forms)}"
            )
        numbers[self.parameter] = value
        return self._with(**{keyword: f"{family}:{','.join(map(str, numbers.values()))}"})

    def _with(self, **changes: Any) -> Model:
        return Model(**self.fixed | changes)

    def run(self, progress: Callable[[int], None] | None = None) -> list[Row]:
        """One row for each value and policy."""
        models = [self.model(value) for value in self.values]  # a bad value fails before any work
        rows: list[Row] = []
        for index, (value, model) in enumerate(zip(self.values, models, strict=True)):
            scorer = Scorer(model)
            for name in self.policies:
                policy = named_policies.policy_by_name(name, model)
                score = scorer.score(policy)
                row = {
                    self.parameter: value,
                    "policy": name,
                    "average_cost": score.average_cost,
                    "average_aoci": score.average_aoci,
                    f"average_{felt(model)}": score.average_penalty,
                    "average_update_cost": score.update_rate * model.update_cost,
                    "gap": score.gap,
                }
                if self.steps and index % self.simulate_every == 0:
                    row |= _simulated(model, policy, self.steps, self.seed + len(rows))
                rows.append(row)
            if progress:
                progress(index + 1)
        return rows


def felt(model: Model) -> str:
    """What the receiver's part of the cost is called in a row."""
    return "aoci" if model.penalty == "aoci" else "penalty"


def curve(rows: Sequence[Row], policy: str, column: str) -> list[Any]:
    return [row.get(column) for row in rows if row["policy"] == policy]


def _simulated(model: Model, policy: Any, steps: int, seed: int) -> Row:
    run, row = simulate(model, policy, steps, seed), {}
    for column, measure, scale in (
        ("average_cost", "average_cost", 1.0),
        ("average_aoci", "average_aoci", 1.0),
        (f"average_{felt(model)}", "average_penalty", 1.0),
        ("average_update_cost", "update_rate", model.update_cost),
    ):
        low, high = run.intervals[measure]
        row[f"simulated_{column}"] = scale * getattr(run, measure)
        row[f"margin_{column}"] = scale * (high - low) / 2
    return row
