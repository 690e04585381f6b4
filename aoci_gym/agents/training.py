"""Trains one learner on one model, and scores it."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from aoci_gym._types import Curve, ModelLike
from aoci_gym._util.checks import check_int
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym._util.text import percent, pluralize, printable
from aoci_gym.adapters.models import exact_pipeline_of, model_of
from aoci_gym.agents.custom import TrainFunction
from aoci_gym.agents.learner_settings import Settings, label
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.trainees import trainee_for
from aoci_gym.oracle.scorer import Evaluation
from aoci_gym.oracle.values import discounted_policy
from aoci_gym.policies import Policy

MAX_STEPS = 10**12
MAX_SEED = 2**32 - 1


@dataclass(frozen=True)
class Run:
    """One training run, as `train` returns it. `print` sums it up.

    Attributes:
        policy: The last policy, never the checkpoint that scored best.
        evaluation: Its exact scores.
        curve: (steps taken, exact gap) at each checkpoint.
        regret: The sum of Q*(s, a) - min Q*(s, ·) over the steps taken, exploration included.
        optimal_share: The share of those steps whose action was optimal.
        discount_gap: For a discounted learner, the gap of the exact optimum at its γ.
        steps: The steps taken. Deep learners round the budget up to a whole batch.
        seconds: The wall time, checkpoints included.
        settings: All the settings used, as `settings(name)` gives them. For your own agent,
            the keyword arguments that it was given, and its other defaults that JSON can hold.
        agent: What was learned: the network, the Q-table or the fitted model. It is as training
            left it, whereas `policy` is under the trap guard. None for your own agent.
        label: The learner's name, and the settings that were not its defaults.
        trapped_before_guard: Whether the last policy was trapped before the trap guard amended it.
            Your own agent gets no guard, so for it this is `evaluation.trapped`.

    Example:
        >>> from aoci_gym import Model, agents
        >>> run = agents.train("q-learning", Model(max_aoci=12), steps=20_000)
        >>> [steps for steps, gap in run.curve[:3]]
        [100, 150, 200]
        >>> run.agent.shape  # Q[aoci, aoi, action]
        (13, 13, 2)
    """

    policy: Policy
    evaluation: Evaluation
    curve: Curve = field(repr=False)
    regret: float
    optimal_share: float
    discount_gap: float | None
    steps: int
    seconds: float = field(compare=False)
    settings: Mapping[str, Any] = field(default_factory=Settings, compare=False, repr=False)
    agent: Any = field(default=None, compare=False, repr=False)
    label: str = field(default="", compare=False)
    trapped_before_guard: bool | None = field(default=None, compare=False, repr=False)

    @property
    def gap(self) -> float | None:
        """The exact gap of `policy`. None if the optimal cost is 0."""
        _, gap = self.curve[-1]
        return gap

    def __str__(self) -> str:
        return f"{printable(self.label)}: {describe_training(self)}\n{self.evaluation}"


def describe_training(run: Run) -> str:
    """Returns a line with a run's steps, its time and its regret."""
    return (
        f"{pluralize(run.steps, 'step')} in {run.seconds:.1f} s. "
        f"Training regret {run.regret:,.0f}, optimal actions {percent(run.optimal_share)}."
    )


def train(
    name: str | TrainFunction,
    model: ModelLike,
    steps: int | None = None,
    seed: int = 0,
    *,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[int], None] | None = None,
) -> Run:
    """Trains a learner, and scores it exactly. One seed gives one result.

    Args:
        name: One of `NAMES`, or an agent of your own: a function or "module:function".
            `function(env, steps, seed)` returns a policy, or yields one at each checkpoint.
        model: A `Model`, an id, or an environment to take it from. Wrappers are not used. With a
            Box id, your own agent observes its features.
        steps: The budget. Defaults to the learner's own, or to 100,000 for your own agent.
        seed: Seeds the environment and the learner.
        settings: Replacements for some of `settings(name)`, such as {"gamma": 0.9}. Your own
            function gets them as keyword arguments.
        progress: Called at each checkpoint with the steps taken.

    Returns:
        The last policy with its scores, the learning curve, and what was learned.

    Raises:
        ValueError: There is no such learner or setting, a value is out of range, or a wrapper
            changes the problem.
        ModuleNotFoundError: The learner needs the deep extra.

    Example:
        >>> from aoci_gym import agents
        >>> run = agents.train("q-learning", "AoCI-v0", settings={"gamma": 0.99})
        >>> run.label, run.steps, run.gap < 0.05
        ('q-learning gamma=0.99', 2000000, True)
    """
    pipeline = exact_pipeline_of(model)  # refuses a wrapper that would make it another problem
    observes_features = pipeline.problem.features
    model = model_of(model)
    seed = check_seed(seed)
    trainee = trainee_for(name)
    budget = check_budget(steps, trainee.default_steps)
    all_settings = trainee.settings_with(settings)
    run_label = label(trainee.name, trainee.changed_settings(settings))
    compile_from_now_on()
    recorder = TrainingRecorder(model, progress)

    started = time.perf_counter()
    learned = trainee.learn(recorder, budget, seed, settings, observes_features)
    seconds = time.perf_counter() - started

    if recorder.policy is None:
        raise ValueError("the agent yielded no policy: yield or return at least one")
    regret, optimal_steps = recorder.scorer.regrets(recorder.visits)
    return Run(
        policy=recorder.policy,
        evaluation=recorder.scorer.score(recorder.policy),
        curve=recorder.curve,
        regret=regret,
        optimal_share=optimal_steps / max(recorder.steps, 1),
        discount_gap=_discount_gap(recorder, trainee.discount(settings)),
        steps=recorder.steps,
        seconds=seconds,
        settings=all_settings,
        agent=learned,
        label=run_label,
        trapped_before_guard=recorder.is_trapped_before_guard(),
    )


def check_seed(seed: int) -> int:
    """Returns the seed as an int. Raises if some learner's library could not take it."""
    return check_int("seed", seed, 0, MAX_SEED)


def check_budget(steps: int | None, default: int) -> int:
    """Returns `steps` as an int, or `default` if it is None. Raises if it is out of range."""
    return default if steps is None else check_int("steps", steps, 1, MAX_STEPS)


def _discount_gap(recorder: TrainingRecorder, gamma: float) -> float | None:
    """Returns the gap of the optimum at the learner's discount, or None if it has no discount."""
    if gamma == 1:
        return None
    return recorder.scorer.gap(discounted_policy(recorder.model, gamma))
