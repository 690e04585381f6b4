"""The model of whatever users hand in."""

from collections.abc import Sequence
from typing import Any

import gymnasium as gym

from aoci_gym._types import ModelLike
from aoci_gym.adapters.known_wrappers import class_name, only_records_or_limits_time
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline, pipeline_of
from aoci_gym.model import Model

SCORE_WITH_WEIGHTS = (
    "use aoci_gym.multi_objective.score, or AoCI-v0 with the ratio of the second weight to the "
    "first as its `weight`"
)


def model_of(subject: ModelLike) -> Model:
    """Returns the model itself, or that of a scenario's id or of an environment, wrapped or not."""
    return subject if isinstance(subject, Model) else shared_model(stacks_of(subject))


def shared_model(stacks: Sequence[WrapperStack]) -> Any:
    """Returns the `Model` or the `Network` that all the copies of an environment simulate.

    It refuses two objectives under a wrapper that may weigh them, since the model has one price.
    """
    for stack in stacks:
        if stack.has_two_objectives:
            _require_unweighted(stack)
    return simulated_model(stacks)


def simulated_model(stacks: Sequence[WrapperStack]) -> Any:
    """Returns what `shared_model` does, whatever becomes of the rewards."""
    first = stacks[0].problem
    for stack in stacks:
        if hasattr(stack.core, "trace"):
            raise ValueError(
                "AoCITrace-v0 replays a log, which has no exact model: score a policy with "
                "aoci_gym.traces.replay, or solve Model(source=aoci_gym.traces.fit_source(trace))"
            )
        if stack.problem is not first and not first.has_same_model(stack.problem):
            raise ValueError(
                "the copies in this vector environment have different models, such as "
                f"{first.model} and {stack.problem.model}: pass the copy or the model that you mean"
            )
    return first.model


def exact_pipeline_of(subject: ModelLike) -> ObservationPipeline:
    """Returns how the wrappers map each observation. Raises `InexactError` if they do more."""
    pipeline = pipeline_of(stacks_of(subject))
    pipeline.require_exact()
    return pipeline


def _require_unweighted(stack: WrapperStack) -> None:
    for wrapper in stack.wrappers:
        if not (
            only_records_or_limits_time(wrapper) or isinstance(wrapper, gym.ObservationWrapper)
        ):
            raise ValueError(
                f"{class_name(wrapper)} may weigh the two objectives, and this would be a result "
                f"for equal weights: {SCORE_WITH_WEIGHTS}"
            )
