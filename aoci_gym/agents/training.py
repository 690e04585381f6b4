"""Train one learner on one model, and score it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from aoci_gym._util.checks import check_int, short_repr
from aoci_gym.adapters.models import exact_pipeline_of, model_of
from aoci_gym.agents import custom, learner_settings
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.registry import look_up
from aoci_gym.oracle.scorer import Evaluation
from aoci_gym.oracle.solve import discounted_policy
from aoci_gym.policies import Policy

CUSTOM_STEPS = 100_000
MAX_STEPS = 10**12
MAX_SEED = 2**32 - 1


@dataclass(frozen=True)
class Run:
    """One training run.

    Attributes:
        policy: The last policy, never the checkpoint that scored best.
        evaluation: Its exact scores.
        curve: (steps taken, exact gap) at each checkpoint.
        regret: The sum of Q*(s, a) - min Q*(s, ·) over the steps taken, exploration included.
        optimal_share: The share of those steps whose action was optimal.
        discount_gap: For a discounted learner, the gap of the exact optimum at its γ.
        steps: The steps taken. Deep learners round the budget up to a whole batch.
        seconds: The wall time, checkpoints included.
        settings: All that were used, as `settings(name)` gives them. Empty for your own agent.
        agent: What was learned: the SB3 model, the Q-table or the fitted model. It is as training
            left it, whereas `policy` adds the rule against traps. None for your own agent.
        label: The learner's name, and the settings that were not its defaults.
    """

    policy: Policy
    evaluation: Evaluation
    curve: list[tuple[int, float | None]] = field(repr=False)
    regret: float
    optimal_share: float
    discount_gap: float | None
    steps: int
    seconds: float = field(compare=False)
    settings: Mapping[str, Any] = field(
        default_factory=learner_settings.Settings, compare=False, repr=False
    )
    agent: Any = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False)

    @property
    def gap(self) -> float | None:
        """The exact gap of `policy`. None if the optimal cost is 0."""
        return self.curve[-1][1]


def train(
    name: str | Callable[..., Any],
    model: Any,
    steps: int | None = None,
    seed: int = 0,
    *,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """Train a learner. One seed gives one result.

    Args:
        name: One of `NAMES`, or an agent of your own: a function or "module:function".
            `function(env, steps, seed)` returns a policy, or yields one at each checkpoint.
        model: A `Model`, an id, or an environment to take it from. Wrappers are not used. With a
            Box twin, your own agent observes its features.
        steps: The budget. Defaults to the learner's on the standard suite, or 100,000 for your own.
        seed: Seeds the environment and the learner.
        settings: Replacements for some of `settings(name)`, such as {"gamma": 0.9}.
        progress: Called at each checkpoint with the steps taken.
    """
    # This also refuses a wrapper that would make it another problem.
    features = exact_pipeline_of(model).stacks[0].ladder is not None
    model, seed = model_of(model), check_int("seed", seed, 0, MAX_SEED)
    budget = default_steps(name) if steps is None else check_int("steps", steps, 1, MAX_STEPS)
    used, recorder, agent = (
        chosen_settings(name, settings),
        TrainingRecorder(model, budget, progress),
        None,
    )
    started = time.perf_counter()
    if isinstance(name, str) and not is_custom(name):
        agent = look_up(name).learn(recorder, used, seed)
    else:
        custom.learn(custom.load(name) if isinstance(name, str) else name, recorder, seed, features)
    seconds = time.perf_counter() - started
    if recorder.policy is None:
        raise ValueError("the agent yielded no policy: yield or return at least one")
    regret, optimal_steps = recorder.scorer.regrets(recorder.visits)
    gamma = used.get("gamma", 1)
    return Run(
        policy=recorder.policy,
        evaluation=recorder.scorer.score(recorder.policy),
        curve=recorder.curve,
        regret=regret,
        optimal_share=optimal_steps / max(recorder.steps, 1),
        discount_gap=recorder.scorer.gap(discounted_policy(model, gamma)) if gamma < 1 else None,
        steps=recorder.steps,
        seconds=seconds,
        settings=used,
        agent=agent,
        label=learner_settings.label(_name_of(name), changed_settings(name, used)),
    )


def chosen_settings(
    name: str | Callable[..., Any], changes: Mapping[str, Any] | None
) -> learner_settings.Settings:
    """The agent's settings with these changes. Raises if it lacks one, or cannot take a value."""
    if not is_custom(name):
        return learner_settings.with_changes(str(name), look_up(str(name)).settings, changes)
    if changes:
        raise ValueError(
            f"{_name_of(name)} is your own agent, so it takes no settings such as "
            f"{short_repr(changes)}: change them in its code"
        )
    return learner_settings.Settings()


def changed_settings(
    name: str | Callable[..., Any], changes: Mapping[str, Any] | None
) -> dict[str, Any]:
    """Those of the changes that differ from the defaults, checked and in their usual order."""
    return learner_settings.difference(chosen_settings(name, changes), chosen_settings(name, None))


def _name_of(name: str | Callable[..., Any]) -> str:
    return name if isinstance(name, str) else getattr(name, "__name__", type(name).__name__)


def is_custom(name: str | Callable[..., Any]) -> bool:
    return not isinstance(name, str) or ":" in name


def default_steps(name: str | Callable[..., Any], hard: bool = False) -> int:
    """The usual budget, or that for the hard suite. Raises if there is no such agent."""
    if not is_custom(name):
        learner = look_up(str(name))
        return learner.hard_steps if hard else learner.steps
    if isinstance(name, str):
        custom.load(name)
    return CUSTOM_STEPS
