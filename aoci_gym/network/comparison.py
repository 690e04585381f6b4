"""Scores named schedulers and learners on one network: the work of `aoci network`."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import NamedTuple

from aoci_gym._util.checks import check_choice, check_int
from aoci_gym.agents.training import check_seed
from aoci_gym.network import scoring
from aoci_gym.network.learners import saving, training
from aoci_gym.network.model import Network
from aoci_gym.network.relaxation import Bound, bound
from aoci_gym.network.scheduling import joint_optimum
from aoci_gym.network.scheduling.schedulers import SCHEDULERS, NoIndexError

ProgressBar = Callable[[str, int], AbstractContextManager[Callable[[int], None]]]
"""Given a task's description and size, opens a bar. That yields a setter of how much is done."""

_MAX_SEEDS = 100


@dataclass(frozen=True)
class ComparisonPlan:
    """What to compare, with every value checked.

    Attributes:
        network: The network to score on.
        schedulers: The named schedulers that were asked for. If there are none, it compares all
            that apply to the network.
        train_steps: The learners to train, each with its budget.
        steps: The slots over which each is scored.
        seed: The seed of all scoring.
        training_seeds: Each learner is trained once with each of these.
    """

    network: Network
    schedulers: list[str]
    train_steps: dict[str, int]
    steps: int
    seed: int
    training_seeds: range


class Trained(NamedTuple):
    """A learner's run with one seed, and the file that holds what it learned."""

    learner: str
    seed: int
    run: training.Run
    file: Path


@dataclass(frozen=True)
class SchedulerComparison:
    """The scores of some schedulers, beside the bound and the exact optimum.

    Attributes:
        network: The network that they were scored on.
        bound: Its Lagrangian bound.
        optimal_cost: The cost of its exact optimum, or None if that is out of reach.
        why_no_optimum: The reason, if it is.
        scores: The score of each scheduler and learner, the cheapest first.
        runs: The training runs, by the names of their scores.
        skipped: The schedulers that do not apply to this network, each with the reason.
    """

    network: Network
    bound: Bound
    optimal_cost: float | None
    why_no_optimum: str | None
    scores: dict[str, scoring.Score]
    runs: dict[str, Trained]
    skipped: dict[str, str]


def plan_comparison(
    network: Network,
    schedulers: Sequence[str],
    learners: Sequence[str],
    *,
    steps: int,
    train_steps: int | None,
    seed: int,
    seeds: int,
) -> ComparisonPlan:
    """Returns a plan for `compare_schedulers`. It raises for any mistake, before work is done.

    If `train_steps` is None, each learner gets its own default budget.
    """
    for name in schedulers:
        check_choice("scheduler", name, SCHEDULERS)
    scoring.check_run(steps, seed)
    budgets = {name: training.prepare(name, network, train_steps, None).steps for name in learners}
    training_seeds = range(seed, seed + check_int("seeds", seeds, 1, _MAX_SEEDS))
    if learners:
        check_seed(training_seeds[-1])
    names = list(dict.fromkeys(schedulers))
    return ComparisonPlan(network, names, budgets, steps, seed, training_seeds)


def compare_schedulers(
    plan: ComparisonPlan, folder: Path, progress_bar: ProgressBar
) -> SchedulerComparison:
    """Trains the plan's learners, and returns their scores with those of its named schedulers.

    What each run learned is saved in the folder as soon as it ends.
    """
    scores, skipped = _score_named_schedulers(plan, progress_bar)
    runs = {}
    for (learner, budget), seed in product(plan.train_steps.items(), plan.training_seeds):
        name = learner if len(plan.training_seeds) == 1 else f"{learner}, seed {seed}"
        with progress_bar(f"Training {name}", budget) as advance:
            run = training.train(learner, plan.network, budget, seed, progress=advance)
        file = saving.save(run.scheduler, folder / f"network-{learner}-seed{seed}")
        runs[name] = Trained(learner, seed, run, file)
        scores[name] = scoring.score(plan.network, run, plan.steps, plan.seed)

    for name, score in scores.items():
        if not score.settled:
            warnings.warn(
                f"the cost of {name} drifted during its run, so its interval is too narrow: "
                "score it over more steps",
                stacklevel=2,
            )
    optimal_cost, why_no_optimum = _try_optimum(plan.network)
    return SchedulerComparison(
        network=plan.network,
        bound=bound(plan.network),
        optimal_cost=optimal_cost,
        why_no_optimum=why_no_optimum,
        scores=dict(sorted(scores.items(), key=lambda item: item[1].average_cost)),
        runs=runs,
        skipped=skipped,
    )


def _score_named_schedulers(
    plan: ComparisonPlan, progress_bar: ProgressBar
) -> tuple[dict[str, scoring.Score], dict[str, str]]:
    """Returns the scores, and the reason for each scheduler that was skipped.

    One that was asked for by name is never skipped: its error is raised.
    """
    names = plan.schedulers or SCHEDULERS
    scores = {}
    skipped = {}
    with progress_bar("Scoring", len(names)) as advance:
        for done, name in enumerate(names, start=1):
            try:
                scores[name] = scoring.score(plan.network, name, plan.steps, plan.seed)
            except NoIndexError as error:
                if name in plan.schedulers:
                    raise
                skipped[name] = str(error)
            advance(done)
    return scores, skipped


def _try_optimum(network: Network) -> tuple[float | None, str | None]:
    """Returns (the optimal cost, None), or (None, why it is out of reach)."""
    reason = joint_optimum.reason_to_refuse(network)
    if reason is not None:
        return None, reason
    try:
        return joint_optimum.optimum(network).average_cost, None
    except RuntimeError as error:
        return None, str(error)
