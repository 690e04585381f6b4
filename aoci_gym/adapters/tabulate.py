"""Turns any kind of policy for one sensor into a table."""

from typing import Any, NamedTuple

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym.adapters.notes import agent_note
from aoci_gym.adapters.players import adapt_agent
from aoci_gym.adapters.query_states import query_all_states
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline, pipeline_of
from aoci_gym.model import Model
from aoci_gym.policies import Policy
from aoci_gym.policies.baselines import Genie
from aoci_gym.policies.policy import table_for

GENIE_IS_NO_TABLE = "sample-at-change sees the source, so it is not a table of observations"


class Tabulated(NamedTuple):
    """A policy's chances of updating, and for an outside agent the sentence on how it was read."""

    table: np.ndarray
    agent_note: str | None = None


def tabulate_unless_genie(
    subject: ModelLike, model: Model, policy: PolicyLike, deterministic: bool = True
) -> Tabulated | None:
    """Returns the table of a policy that observes `subject`, or None for the genie."""
    pipeline = pipeline_of(stacks_of(subject), check_observations=not reads_the_state(policy))
    pipeline.require_exact()
    if isinstance(policy, Genie):
        return None
    return _tabulate(model, policy, pipeline, deterministic)


def table_unless_genie(
    subject: ModelLike, model: Model, policy: PolicyLike, deterministic: bool = True
) -> np.ndarray | None:
    """Returns the table of `tabulate_unless_genie` alone."""
    tabulated = tabulate_unless_genie(subject, model, policy, deterministic)
    return None if tabulated is None else tabulated.table


def tabulate(
    model: Model,
    policy: Any,
    pipeline: ObservationPipeline | None = None,
    deterministic: bool = True,
) -> np.ndarray:
    """Returns the policy's chances of updating, as a table at the model's caps.

    An agent sees the states through `pipeline`, if there is one. A table never does.
    """
    if isinstance(policy, Genie):
        raise ValueError(GENIE_IS_NO_TABLE)
    return _tabulate(model, policy, pipeline, deterministic).table


def _tabulate(
    model: Model, policy: Any, pipeline: ObservationPipeline | None, deterministic: bool
) -> Tabulated:
    note = None
    if not reads_the_state(policy):
        pipeline = pipeline or pipeline_of(stacks_of(model))
        with adapt_agent(pipeline, policy, deterministic) as (pipeline, adapter):
            policy = query_all_states(pipeline, adapter)
        note = agent_note(pipeline, adapter)
    policy = getattr(policy, "policy", policy)  # of a Solution or a Run
    table = table_for(policy if isinstance(policy, Policy) else Policy(policy), model)
    return Tabulated(table, note)


def reads_the_state(policy: Any) -> bool:
    """Returns whether the policy is a table or the genie, which ignore observation wrappers."""
    if isinstance(policy, Policy | np.ndarray | list | tuple | Genie):
        return True
    # An agent that can answer for itself may overrule a table that it holds.
    if callable(policy) or hasattr(policy, "predict"):
        return False
    return isinstance(getattr(policy, "policy", None), Policy)
