"""One parameter over a range: exact scores of some policies, with simulations to check them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from aoci_gym._types import PolicyLike
from aoci_gym._util.checks import check_choice, short_repr
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym._util.text import Table
from aoci_gym.model import NAMED_KEYWORDS, Model
from aoci_gym.oracle.named_policies import policy_by_name
from aoci_gym.oracle.scorer import Evaluation, Scorer
from aoci_gym.oracle.simulate import simulate
from aoci_gym.process.stochastic import parse_name

Row = dict[str, Any]

DEFAULT_POLICIES = ("optimal", "zero-wait", "sample-at-change", "aoi-optimal")
_NUMERIC_KEYWORDS = (
    "p_success",
    "update_cost",
    "weight",
    "max_aoci",
    "max_aoi",
    "battery",
    "p_harvest",
)
# The numbers inside names such as "walk:4,0.2", and the keyword that each belongs to.
_KEYWORD_OF_PARAMETER = {
    parameter: keyword
    for keyword, families in NAMED_KEYWORDS.items()
    for _, parameters in families.values()
    for parameter in parameters
}


@dataclass(frozen=True)
class ParameterSweep:
    """Policies to score while one parameter of the model varies.

    Attributes:
        parameter: A numeric keyword of `Model`, or a number inside a name, such as the source's M.
        values: The values that it takes.
        fixed: `Model`'s other keywords.
        policies: Names or files, as `aoci evaluate` takes them.
        steps: The length of each simulation, or 0 for none.
        simulate_every: Simulate at every n-th value only.
        seed: The seed of the first row's simulation. Each later row adds 1.
        features: Give a policy that is a function the features of the Box twin.
    """

    parameter: str
    values: Sequence[float]
    fixed: dict[str, Any] = field(default_factory=dict)
    policies: Sequence[str] = DEFAULT_POLICIES
    steps: int = 100_000
    simulate_every: int = 1
    seed: int = 0
    features: bool = False

    def model_at(self, value: float) -> Model:
        """Returns the model in which the parameter has this value."""
        check_choice("parameter", self.parameter, [*_NUMERIC_KEYWORDS, *_KEYWORD_OF_PARAMETER])
        change: dict[str, Any]
        if self.parameter in _NUMERIC_KEYWORDS:
            change = {self.parameter: value}
        else:
            keyword = _KEYWORD_OF_PARAMETER[self.parameter]
            change = {keyword: self._name_with(keyword, value)}
        return Model(**self.fixed | change)

    def run(self, progress: Callable[[int], None] | None = None) -> list[Row]:
        """Returns a row for each value and policy. `progress` is told how many values are done."""
        models = [self.model_at(value) for value in self.values]  # so a bad value fails at once
        compile_from_now_on()
        rows: list[Row] = []
        for index, (value, model) in enumerate(zip(self.values, models, strict=True)):
            scorer = Scorer(model)
            for name in self.policies:
                policy = policy_by_name(name, model, self.features)
                row = {self.parameter: value, "policy": name}
                row |= _exact_columns(model, scorer.score(policy))
                if self.steps and index % self.simulate_every == 0:
                    row |= _simulated_columns(model, policy, self.steps, self.seed + len(rows))
                rows.append(row)
            if progress:
                progress(index + 1)
        return rows

    def cost_table(self, rows: Sequence[Row]) -> Table:
        """Returns the costs in the result of `run`, by value and policy."""
        columns = [policy_column(rows, name, "average_cost") for name in self.policies]
        cells = [
            [f"{value:g}", *(f"{costs[index]:.4f}" for costs in columns)]
            for index, value in enumerate(self.values)
        ]
        return Table("Exact long-run cost", [self.parameter, *self.policies], cells)

    def _name_with(self, keyword: str, value: float) -> str:
        """Returns the keyword's name, such as "walk:4,0.2", with the parameter set to `value`."""
        given = getattr(Model(**self.fixed), keyword)
        families = NAMED_KEYWORDS[keyword]
        if isinstance(given, str):
            family, numbers = parse_name(keyword, given, families)
            if self.parameter in numbers:
                numbers[self.parameter] = value
                return f"{family}:{','.join(map(str, numbers.values()))}"
        forms = [
            f"{name}:{','.join(parameters)}"
            for name, (_, parameters) in families.items()
            if self.parameter in parameters
        ]
        raise ValueError(
            f"the {keyword} {short_repr(given)} has no parameter {self.parameter}: "
            f"give one of the form {' or '.join(forms)}"
        )


def penalty_column(model: Model) -> str:
    """Returns the name of the column that holds the cost without that of the updates."""
    return "average_aoci" if model.penalty == "aoci" else "average_penalty"


def policy_column(rows: Sequence[Row], policy: str, column: str) -> list[float]:
    """Returns one policy's entries in a column, in the order of the parameter's values."""
    return [row[column] for row in rows if row["policy"] == policy]


def _exact_columns(model: Model, score: Evaluation) -> Row:
    columns: Row = {
        "average_cost": score.average_cost,
        "average_aoci": score.average_aoci,
        penalty_column(model): score.average_penalty,
        "average_update_cost": score.update_rate * model.update_cost,
        "gap": score.gap,
    }
    if score.trap_note:
        columns["trap_note"] = score.trap_note
    return columns


def _simulated_columns(model: Model, policy: PolicyLike, steps: int, seed: int) -> Row:
    """Returns a simulation's estimate of each average, and the half-width of its interval."""
    simulation = simulate(model, policy, steps, seed)
    row = {}
    for column, attribute, scale in (
        ("average_cost", "average_cost", 1.0),
        ("average_aoci", "average_aoci", 1.0),
        (penalty_column(model), "average_penalty", 1.0),
        ("average_update_cost", "update_rate", model.update_cost),
    ):
        low, high = simulation.intervals[attribute]
        row[f"simulated_{column}"] = scale * getattr(simulation, attribute)
        row[f"margin_{column}"] = scale * (high - low) / 2
    return row
