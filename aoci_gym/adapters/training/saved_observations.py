"""Checks an SB3 agent from disk against the observations that were saved with it.

SB3 saves two arrays with an agent, each with a row for every copy of the environment:

- `_last_obs`, the last observations that the agent saw. `load(path, env)` discards them.
- `_last_original_obs`, observations from beneath `VecNormalize`. An off-policy agent always has
  them. An on-policy agent has them only if there was a `VecNormalize`.

They are not part of its documented interface. Without them, nothing here is checked.

The environment must be able to show them, or the newest frame of a stack. The limits:

- Noise looks like any other wrapper, so an agent that was trained with it is refused without it.
- A normaliser that has seen only a few resets is refused, since its statistics were not loaded.
- Under noise or a memory, only the spaces are checked, and whether PPO or A2C had a `VecNormalize`.
- After `load(path, env)`, PPO and A2C show only whether they had a `VecNormalize`, even if that
  scaled rewards alone. DQN shows the wrappers inside one, but not whether it had one. With
  `force_reset=False`, PPO and A2C keep their last observations, and for DQN the environment that
  it was loaded with is taken to be that of the training.
"""

from itertools import takewhile
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import FRAME_STACKS, VEC_NORMALIZE, class_id, is_instance
from aoci_gym.adapters.libraries.base import stack_observations
from aoci_gym.adapters.unwrap import single_space, wrapped_env
from aoci_gym.adapters.wrapper_study.effects import WrapperEffect
from aoci_gym.adapters.wrapper_study.pipeline import ObservationPipeline

_MAX_SENSORS_CHECKED = 16
_BATCH_SIZE = 512


def last_observations(agent: Any) -> Any:
    return vars(agent).get("_last_obs")


def was_given_its_env_later(agent: Any) -> bool:
    """Returns whether the agent got the environment that it holds after its training, as from
    `load(path, env)`. It may then differ from the training's."""
    if agent.num_timesteps == 0:
        return False
    lost_vec_normalize = _had_vec_normalize(agent) and agent.get_vec_normalize_env() is None
    return last_observations(agent) is None or lost_vec_normalize


def find_mismatch(pipeline: ObservationPipeline, agent: Any) -> str:
    """Returns why the agent cannot have been trained through the pipeline, or "" if it can."""
    last = last_observations(agent)
    original = _original_observations(agent)
    normalisers = [effect for effect in pipeline.effects if effect.is_normaliser]
    has_vec_normalize = any(is_instance(each.wrapper, VEC_NORMALIZE) for each in normalisers)
    if has_vec_normalize and _records_vec_normalize(agent) and not _had_vec_normalize(agent):
        return "the agent was trained without VecNormalize"

    if last is not None and not normalisers and _can_check(pipeline):
        if can_show(pipeline, last):
            return ""
        if original is not None and can_show(pipeline, original):
            return "the agent was trained under VecNormalize, which is missing: load it"
        return _never_shown(last)

    beneath = _beneath(pipeline, normalisers[0]) if normalisers else pipeline
    can_check_last = last is not None and pipeline.maps_observations
    if can_check_last and can_show(beneath, last) and not can_show(pipeline, last):
        return f"the agent was trained without {normalisers[0].name}"
    # Statistics may have moved since the agent was saved, so only what lies beneath is compared.
    only_vec_normalize = all(is_instance(each.wrapper, VEC_NORMALIZE) for each in normalisers)
    can_check_original = original is not None and only_vec_normalize and _can_check(beneath)
    if can_check_original and not can_show(beneath, original):
        return _never_shown(original)
    return _missing_vec_normalize(pipeline, agent)


def can_show(pipeline: ObservationPipeline, observations: Any) -> bool:
    """Returns False if one of a batch of observations is what the pipeline shows in no state.

    Of a stack of frames, the newest is checked. A network has too many states to list. So each
    sensor is checked on its own, in those entries of an observation that depend on no other sensor.
    """
    rows = _as_rows(observations)
    frame_stack = _outer_frame_stack(pipeline)
    if frame_stack is not None:
        (frame_size,) = single_space(wrapped_env(frame_stack.wrapper)).shape or ()
        rows = rows[:, -frame_size:]
        pipeline = _beneath(pipeline, frame_stack)

    problem = pipeline.problem
    if not any(effect.transform for effect in pipeline.effects):
        least = problem.least_state  # the greatest may differ, if the caps did
        return rows.shape[1] == len(least) and bool(((rows % 1 == 0) & (rows >= least)).all())

    first_column = 0
    for sensor in problem.sensors[:_MAX_SENSORS_CHECKED]:
        columns = slice(first_column, first_column + len(sensor.axes))
        if not _can_show_sensor(pipeline, rows, sensor.states(), columns):
            return False
        first_column = columns.stop
    return True


def _can_show_sensor(
    pipeline: ObservationPipeline, rows: np.ndarray, sensor_states: np.ndarray, columns: slice
) -> bool:
    """`columns` says where the sensor's states lie in a raw observation."""

    def show(states: np.ndarray) -> np.ndarray:
        # A vector environment casts observations to the type of its space.
        return _as_rows(stack_observations(pipeline.show(states))).astype(rows.dtype)

    sample = pipeline.problem.sample_states()
    others_changed = np.roll(sample, 1, axis=0)
    others_changed[:, columns] = sample[:, columns]
    is_own_entry = (show(sample) == show(others_changed)).all(axis=0)
    if len(is_own_entry) != rows.shape[1]:
        return False
    if len(pipeline.problem.sensors) > 1:
        # An entry that is constant in the sample may be another sensor's.
        is_own_entry &= (show(sample) != show(sample[:1])).any(axis=0)

    unmatched = rows[:, is_own_entry]
    for batch in np.split(sensor_states, range(_BATCH_SIZE, len(sensor_states), _BATCH_SIZE)):
        states = np.repeat(sample[:1], len(batch), axis=0)
        states[:, columns] = batch
        shown = show(states)[:, is_own_entry]
        is_matched = [np.isclose(shown, row, atol=1e-6).all(axis=1).any() for row in unmatched]
        unmatched = unmatched[np.logical_not(is_matched)]
        if len(unmatched) == 0:
            return True
    return False


def _as_rows(observations: Any) -> np.ndarray:
    """Returns a flat row for each observation of a batch. A dict's parts are in order of key."""
    if isinstance(observations, dict):
        return np.hstack([_as_rows(observations[key]) for key in sorted(observations)])
    return observations.reshape(len(observations), -1)


def _can_check(pipeline: ObservationPipeline) -> bool:
    """Returns whether `can_show` takes the pipeline."""
    frame_stack = _outer_frame_stack(pipeline)
    return (pipeline if frame_stack is None else _beneath(pipeline, frame_stack)).maps_observations


def _outer_frame_stack(pipeline: ObservationPipeline) -> WrapperEffect | None:
    """Returns the stack of flat frames that ends the pipeline, if one does. It may be flattened."""
    for effect in reversed(pipeline.effects):
        if class_id(effect.wrapper) in FRAME_STACKS:
            frame_shape = single_space(wrapped_env(effect.wrapper)).shape or ()
            return effect if len(frame_shape) == 1 else None
        if class_id(effect.wrapper) != "gymnasium.FlattenObservation":
            break
    return None


def _beneath(pipeline: ObservationPipeline, effect: WrapperEffect) -> ObservationPipeline:
    return pipeline.with_effects(takewhile(lambda each: each is not effect, pipeline.effects))


def _original_observations(agent: Any) -> Any:
    return vars(agent).get("_last_original_obs")


def _records_vec_normalize(agent: Any) -> bool:
    """Returns whether the agent's saved observations tell if it had a `VecNormalize`."""
    is_on_policy = is_instance(agent, "stable_baselines3.OnPolicyAlgorithm")
    return is_on_policy and "_last_original_obs" in vars(agent)


def _had_vec_normalize(agent: Any) -> bool:
    """Returns True if the agent is known to have had a `VecNormalize` in training."""
    return _records_vec_normalize(agent) and _original_observations(agent) is not None


def _missing_vec_normalize(pipeline: ObservationPipeline, agent: Any) -> str:
    """Returns the mismatch for an agent that had a `VecNormalize` and now has none, or else "".

    It is the last resort, where the last observations cannot say if that normalised them.
    """
    could_normalise = isinstance(agent.observation_space, gym.spaces.Box | gym.spaces.Dict)
    has_one = agent.get_vec_normalize_env() is not None or any(
        is_instance(wrapper, VEC_NORMALIZE) for wrapper in pipeline.stack.wrappers
    )
    if has_one or not could_normalise or not _had_vec_normalize(agent):
        return ""
    if last_observations(agent) is None:
        return (
            "the agent was trained under VecNormalize, and loading it with env= discarded the only "
            "sign of whether that normalised its observations: load it without env=, with "
            "force_reset=False, or with its VecNormalize"
        )
    return (
        "the agent was trained under VecNormalize, which is missing: pass it, even if it "
        "normalised only rewards"
    )


def _never_shown(observations: Any) -> str:
    example = short_repr(_as_rows(observations)[0])
    return (
        f"in training the agent saw observations such as {example}, which this environment never "
        "shows"
    )
