"""The sentence that says how an outside agent was read, so that a misreading is in sight."""

from aoci_gym._util.text import printable
from aoci_gym.adapters.known_wrappers import class_name
from aoci_gym.adapters.libraries.base import AgentAdapter, FunctionAdapter
from aoci_gym.adapters.training.checks import records_its_training
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline


def agent_note(pipeline: ObservationPipeline, adapter: AgentAdapter) -> str:
    """Returns such as "QNetwork: the larger of its 2 outputs, on AoCIBox-v0 under VecNormalize"."""
    agent = adapter.agent
    is_function = isinstance(adapter, FunctionAdapter)
    name = getattr(agent, "__name__", None) if is_function else None
    note = f"{name or class_name(agent)}: {adapter.reading}, on {_describe_env(pipeline)}"

    has_normaliser = any(effect.is_normaliser for effect in pipeline.effects)
    if not (has_normaliser or is_function or records_its_training(agent)):
        note += "; no normaliser was applied"
    if pipeline.has_masks and not (adapter.takes_masks or is_function):
        note += "; it has no parameter action_masks, so it got no masks"
    return printable(note)


def _describe_env(pipeline: ObservationPipeline) -> str:
    env_id = pipeline.stack.env_id
    form = "the Box features" if pipeline.problem.features else "the raw observations"
    if not env_id:
        words = form
    elif pipeline.problem.features == ("Box" in env_id):
        words = env_id
    else:  # it is shown the twin that it was trained on
        words = f"{form} of {env_id}"
    names = [effect.name for effect in pipeline.effects if effect.wrapper is not None]
    return f"{words} under {', '.join(names)}" if names else words
