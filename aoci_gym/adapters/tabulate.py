"""Any kind of policy, turned into a table."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from aoci_gym.adapters.agents import AgentAdapter, actor_of
from aoci_gym.adapters.observation_pipeline import ObservationPipeline, pipeline_of
from aoci_gym.adapters.probe_env import sample_of_states
from aoci_gym.adapters.query_states import query_all_states
from aoci_gym.adapters.training_checks import match_training_wrappers
from aoci_gym.adapters.unwrap import WrapperStack, stacks_of
from aoci_gym.adapters.wrapper_effects import Transform, WrapperEffect
from aoci_gym.model import Model
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import Genie
from aoci_gym.policies.policy import table_for


def table_unless_genie(
    subject: Any, model: Model, policy: Any, deterministic: bool = True
) -> np.ndarray | None:
    """The table of a policy that sees `subject`, a model or a wrapped environment."""
    view = pipeline_of(stacks_of(subject), thorough=not reads_the_state(policy))
    view.require_exact()
    return None if isinstance(policy, Genie) else tabulate(model, policy, view, deterministic)


def tabulate(
    model: Model, policy: Any, transforms: Iterable[Transform] = (), deterministic: bool = True
) -> np.ndarray:
    """The update probabilities at the model's caps. A table has no use for `transforms`."""
    if isinstance(policy, Genie):
        raise ValueError("sample-at-change sees the source, so it is not a table of observations")
    if not reads_the_state(policy):
        if not isinstance(transforms, ObservationPipeline):
            transforms = ObservationPipeline(
                [WrapperStack(model)], [WrapperEffect("a transform", None, t) for t in transforms]
            )
        policy = query_all_states(*adapt_agent(transforms, policy, deterministic))
    policy = getattr(policy, "policy", policy)  # of a Solution or a Run
    return table_for(policy if isinstance(policy, Policy) else Policy(policy), model)


def reads_the_state(policy: Any) -> bool:
    """Whether it is a table or the genie, which no observation wrapper comes before."""
    if isinstance(policy, Policy | np.ndarray | list | tuple | Genie):
        return True
    # An agent that can answer for itself may overrule a table that it holds.
    answers = callable(policy) or hasattr(policy, "predict")
    return not answers and isinstance(getattr(policy, "policy", None), Policy)


def adapt_agent(
    view: ObservationPipeline, policy: Any, deterministic: bool
) -> tuple[ObservationPipeline, AgentAdapter]:
    """The agent in a form that can be asked, and the view that it must be shown."""
    view.require_clear()

    def example() -> Any:
        return view.show(sample_of_states(view.model)[:1])[0]

    actor = actor_of(policy, deterministic, example)
    return match_training_wrappers(view, actor), actor
