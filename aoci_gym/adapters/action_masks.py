"""The action masks of one sensor's environment, as a table."""

from dataclasses import replace

import numpy as np

from aoci_gym.adapters.unwrap import WrapperStack
from aoci_gym.adapters.wrapper_study.env_copy import EnvCopy, preserve_env_and_rng
from aoci_gym.adapters.wrapper_study.pipeline import (
    InexactError,
    ObservationPipeline,
    unequal_copies_error,
)

_TRIAL_SLOTS = 3000
_TRIAL_UPDATE_RATE = 0.25


def mask_table(pipeline: ObservationPipeline) -> np.ndarray:
    """Returns which actions are allowed, indexed by the raw observation and then the action.

    Raises:
        InexactError: If the masks depend on more than the state.
    """
    first, *others = [_checked_table(stack) for stack in pipeline.stacks]
    if not all(np.array_equal(first, other) for other in others):
        raise unequal_copies_error("their action masks")
    return first


def _checked_table(stack: WrapperStack) -> np.ndarray:
    stack = replace(stack, wrappers=stack.single_wrappers)
    with preserve_env_and_rng(stack):
        table = _masks_at_episode_start(stack)
        _check_in_play(stack, table)
    return table


def _masks_at_episode_start(stack: WrapperStack) -> np.ndarray:
    model = stack.problem.model
    table = np.ones((*model.table_shape, 2), dtype=bool)
    env = EnvCopy(stack)
    for state in model.states():
        env.probe.jump_to(state)
        env.reset()
        table[tuple(state)] = env.action_mask().reshape(2)
    return table


def _check_in_play(stack: WrapperStack, table: np.ndarray) -> None:
    env = EnvCopy(stack)
    rng = np.random.default_rng(0)
    for _ in range(_TRIAL_SLOTS):
        state = env.probe.raw_observation()
        mask = env.action_mask()
        if (mask != table[tuple(state)]).any():
            raise InexactError(
                f"the action mask is not a function of the state: it varies at {state.tolist()}. "
                "Make it one"
            )
        may_idle, may_update = mask
        env.step(int(may_update and (not may_idle or rng.random() < _TRIAL_UPDATE_RATE)))
