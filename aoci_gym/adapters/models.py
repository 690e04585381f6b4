"""Looking through wrappers: to the model, and to what they do to an observation."""

from typing import Any

from aoci_gym.adapters.observation_pipeline import ObservationPipeline, pipeline_of
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.envs.single import shared_law
from aoci_gym.model import Model


def model_of(subject: Any) -> Model:
    """The model itself, or that of a scenario's id or of an environment, wrapped or not."""
    return subject if isinstance(subject, Model) else one_model(stacks_of(subject))


def one_model(stacks: list[WrapperStack]) -> Model:
    """The model that all the copies share."""
    first = stacks[0].model
    for stack in stacks:
        if hasattr(stack.core, "trace"):
            raise ValueError(
                "AoCITrace-v0 replays a log, which has no exact model: score a policy with "
                "aoci_gym.traces.replay, or solve Model(source=aoci_gym.traces.fit_source(trace))"
            )
        if stack.model != first and _behaviour(stack.model) != _behaviour(first):
            raise ValueError(
                f"the copies in this vector environment have different models, such as {first} "
                f"and {stack.model}: pass the copy or the model that you mean"
            )
    return first


def exact_pipeline_of(subject: Any) -> ObservationPipeline:
    """What the wrappers do to one observation, innermost first. Raises if they do more."""
    view = pipeline_of(stacks_of(subject))
    view.require_exact()
    return view


def _behaviour(model: Model) -> tuple[Any, ...]:
    """The same for two spellings of one model."""
    return model.table_shape, shared_law(model)
