"""Checks an SB3 agent from disk against the observations that were saved with it.

SB3 saves two arrays with an agent, each with a row for every copy of the environment:

- `_last_obs`, the last observations that the agent saw. `load(path, env)` discards them.
- `_last_original_obs`, observations from beneath `VecNormalize`. An off-policy agent always has
  them. An on-policy agent has them only if there was a `VecNormalize`.

They are not part of its documented interface. Without them, nothing here is checked.
"""

from dataclasses import replace
from itertools import takewhile
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import VEC_NORMALIZE, is_instance
from aoci_gym.adapters.observation_pipeline import ObservationPipeline
from aoci_gym.adapters.unwrap import WrapperStack

_MAX_SENSORS_CHECKED = 16
_BATCH_SIZE = 512


def last_observations(agent: Any) -> Any:
    return vars(agent).get("_last_obs")


def find_mismatch(pipeline: ObservationPipeline, agent: Any, scored_on: WrapperStack) -> str:
    """Returns why the agent cannot have been trained through the pipeline, or "" if it can."""
    if not pipeline.maps_observations:
        return ""
    last = last_observations(agent)
    original = vars(agent).get("_last_original_obs")
    if isinstance(last, dict) or isinstance(original, dict):
        return ""
    unnormalised = _beneath_normalisers(pipeline)
    normalisers = [effect for effect in pipeline.effects if effect.is_normaliser]

    if last is not None and not normalisers:
        if can_show(pipeline, last):
            return ""
        if original is not None and can_show(pipeline, original):
            return "the agent was trained under VecNormalize, which is missing: load it"
        return _never_shown(last)

    if last is not None and can_show(unnormalised, last) and not can_show(pipeline, last):
        return f"the agent was trained without {normalisers[0].name}"
    # Statistics may have moved since the agent was saved, so only what lies beneath is compared.
    is_beneath_normaliser = all(is_instance(each.wrapper, VEC_NORMALIZE) for each in normalisers)
    if original is not None and is_beneath_normaliser and not can_show(unnormalised, original):
        return _never_shown(original)
    if last is None and _lacks_vec_normalize(agent, original, scored_on):
        return (
            "the agent was trained under VecNormalize, and loading it with env= discarded the only "
            "sign of whether that normalised its observations: load it without env=, or with its "
            "VecNormalize"
        )
    return ""


def can_show(pipeline: ObservationPipeline, observations: np.ndarray) -> bool:
    """Returns False if one of the observations is what the pipeline shows in no state.

    A network has too many states to list. So each sensor is checked on its own, in those entries of
    an observation that depend on no other sensor.
    """
    rows = observations.reshape(len(observations), -1)
    problem = pipeline.problem
    if not any(effect.transform for effect in pipeline.effects):
        least = problem.sample_states()[0]  # the greatest may differ, if the caps did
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
        return np.asarray(pipeline.show(states)).reshape(len(states), -1).astype(rows.dtype)

    sample = pipeline.problem.sample_states()
    others_changed = np.roll(sample, 1, axis=0)
    others_changed[:, columns] = sample[:, columns]
    is_own_entry = (show(sample) == show(others_changed)).all(axis=0)
    if len(is_own_entry) != rows.shape[1]:
        return False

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


def _beneath_normalisers(pipeline: ObservationPipeline) -> ObservationPipeline:
    effects = takewhile(lambda effect: not effect.is_normaliser, pipeline.effects)
    return replace(pipeline, effects=list(effects))


def _lacks_vec_normalize(agent: Any, original: Any, scored_on: WrapperStack) -> bool:
    """Returns whether an on-policy agent had a `VecNormalize` in training, and now has none."""
    had_one = original is not None and is_instance(agent, "stable_baselines3.OnPolicyAlgorithm")
    could_normalise = isinstance(agent.observation_space, gym.spaces.Box)
    has_one = agent.get_vec_normalize_env() is not None or any(
        is_instance(wrapper, VEC_NORMALIZE) for wrapper in scored_on.wrappers
    )
    return had_one and could_normalise and not has_one


def _never_shown(observations: np.ndarray) -> str:
    return (
        f"in training the agent saw observations such as {short_repr(observations[0])}, which this "
        "environment never shows"
    )
