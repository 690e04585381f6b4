"""An agent must be shown what it was trained on. Given anything else, it answers nonsense.

An SB3 agent that still holds its training environment gets back the wrappers that were left off.
Any agent is held to the spaces that it declares. `saved_observations` checks one from disk.

For an agent that holds its environment:

- Wrappers may be added, unless they replace its own or change its spaces. Other axes are refused.
- One that was trained on a Box twin is given its features on the plain id too.
- Noise may be left off. A wrapper is noise if it is random, and its observations scatter around the
  true ones. One that also transforms them is put back, unless the noise drowns that change.
- If the training had a wrapper that cannot be copied, or its own `step`, the agent's last
  observations must be ones that can be shown without it. Its effect on actions is not checked.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import (
    SB3_ALGORITHM,
    class_name,
    has_action_masks,
    is_instance,
)
from aoci_gym.adapters.libraries.base import parameters_of
from aoci_gym.adapters.training.saved_observations import (
    find_mismatch,
    last_observations,
    was_given_its_env_later,
)
from aoci_gym.adapters.training.wrapper_comparison import can_stand_for
from aoci_gym.adapters.unwrap import single_space, stacks_of, unwrap, wrapped_env
from aoci_gym.adapters.wrapper_study.pipeline import (
    ObservationPipeline,
    pipeline_of,
)
from aoci_gym.adapters.wrapper_study.trial import same_observation

_MAX_RESETS_OF_BLANK = 10  # a normaliser that has seen fewer observations of each copy is blank


def match_training_wrappers(given: ObservationPipeline, agent: Any) -> ObservationPipeline:
    """Returns the pipeline to score the agent through: the given one, or that completed.

    Raises:
        ValueError: If the agent would be shown other numbers than in training.
    """
    trained = _training_pipeline(agent, given)
    pipeline = _in_the_agents_form(given, agent, trained)
    if trained is not None:
        pipeline = _with_missing_wrappers(pipeline, trained, _takes_masks(agent))
        _check_wrappers(pipeline, trained, agent)
    if _takes_masks(agent) and not pipeline.has_masks and (trained is None or trained.has_masks):
        raise _mismatch_error("the agent takes action masks, and the environment has none")
    _check_observation_space(pipeline, agent)
    _check_action_space(pipeline, agent)
    if is_instance(agent, SB3_ALGORITHM) and agent.num_timesteps:
        _check_statistics(pipeline, agent)
        if trained is None or was_given_its_env_later(agent):
            _check_saved_observations(pipeline, agent, trained)
    if trained is not None:
        _check_unknown_parts(pipeline, agent, trained)
        _check_axes(_essential(pipeline), trained.problem.axes)
    elif is_instance(agent, known_wrappers.RVI_DQN_AGENT):
        _check_axes(_essential(pipeline), agent.axes)
    return pipeline


def records_its_training(agent: Any) -> bool:
    """Returns whether the agent has what would show that a wrapper of its training is missing."""
    return is_instance(agent, SB3_ALGORITHM, known_wrappers.RVI_DQN_AGENT)


def _takes_masks(agent: Any) -> bool:
    return is_instance(agent, SB3_ALGORITHM) and "action_masks" in parameters_of(agent.predict)


def _training_pipeline(agent: Any, given: ObservationPipeline) -> ObservationPipeline | None:
    """Returns the pipeline of the environment that an SB3 agent holds, or None if it is unknown."""
    env = agent.get_env() if is_instance(agent, SB3_ALGORITHM) else None
    if env is None:
        return None
    with suppress(EOFError, OSError, TypeError, ValueError):
        stacks = stacks_of(env, type(given.problem))
        if not stacks[0].fetch_error:
            return pipeline_of(stacks)

    # It is closed, out of reach or not ours. The wrappers of the whole batch are still at hand.
    batch_wrappers, batch = unwrap(env)
    if all(map(known_wrappers.passes_through, batch_wrappers)):
        return None
    single = replace(given.stack, wrappers=given.stack.single_wrappers)
    if batch.observation_space != single.observation_space:
        return None
    return pipeline_of([replace(single, wrappers=single.wrappers + batch_wrappers, batch=batch)])


def _in_the_agents_form(
    given: ObservationPipeline, agent: Any, trained: ObservationPipeline | None
) -> ObservationPipeline:
    """Swaps an environment for its Box twin, or back, if the agent was trained on the other.

    That is done only where none of the user's wrappers reads the observations.
    """
    space = getattr(agent, "observation_space", None)
    if not isinstance(space, gym.Space) or space == given.stack.observation_space:
        return given
    if not all(each.wrapper is None or each.changes_only_actions for each in given.effects):
        return given
    other = replace(given.problem, features=not given.problem.features)
    if trained is None:
        wants_other = space == other.observation_space
    else:
        same_caps = trained.problem.raw_space == other.raw_space
        wants_other = same_caps and trained.problem.features == other.features
    return pipeline_of([replace(given.stack, problem=other)]) if wants_other else given


def _with_missing_wrappers(
    given: ObservationPipeline, trained: ObservationPipeline, takes_masks: bool
) -> ObservationPipeline:
    """Puts back the outer wrappers of the training that were left off, and its masks."""
    missing = _outer_wrappers_left_off(_essential(given), _essential(trained))
    if takes_masks and not given.has_masks and has_action_masks(*trained.stack.wrappers):
        # Masks may rest on what other wrappers note, so all that have no effect come along.
        unwanted = [each.wrapper for each in trained.effects if each.wrapper not in missing]
        missing = [
            wrapper
            for wrapper in trained.stack.wrappers
            if wrapper not in unwanted and not known_wrappers.only_records_or_limits_time(wrapper)
        ]
    if not missing:
        return given

    trained.require_known_wrappers()
    wrappers = [*given.stack.wrappers, *missing]
    of_single = [each for each in wrappers if isinstance(each, gym.Wrapper)]
    of_batch = [each for each in wrappers if not isinstance(each, gym.Wrapper)]
    stack = replace(given.stack, wrappers=(*of_single, *of_batch))
    if not all(isinstance(each, gym.Wrapper) for each in missing):
        stack = replace(stack, batch=trained.stack.batch)  # whose size they were made for
    return pipeline_of([stack])


def _outer_wrappers_left_off(given: ObservationPipeline, trained: ObservationPipeline) -> list[Any]:
    """Returns the rest of the training's wrappers, if the given ones are the first of them."""
    count = len(given.effects)
    rest = [effect.wrapper for effect in trained.effects[count:]]
    if given.names != trained.names[:count] or not rest or rest[0] is None:
        return []
    fits = single_space(wrapped_env(rest[0])) == given.stack.observation_space
    return rest if fits else []


def _essential(pipeline: ObservationPipeline) -> ObservationPipeline:
    """Returns the pipeline without the wrappers that need not be there when an agent is scored.

    Those are noise, and wrappers that could not be tried, for which see `_check_unknown_parts`.
    """
    return pipeline.with_effects(
        effect for effect in pipeline.effects if not (effect.only_adds_noise or effect.trial_failed)
    )


def _check_wrappers(given: ObservationPipeline, trained: ObservationPipeline, agent: Any) -> None:
    """Raises unless the given wrappers do all that those of the agent's own environment do."""
    given = _essential(given)
    trained = _essential(trained)
    # An environment that was handed to `load` may lack the normaliser of the training.
    was_given_later = was_given_its_env_later(agent)
    if not can_stand_for(given, trained, may_add_normalisers=was_given_later):
        verb = "loaded with" if was_given_later else "trained on"
        raise _mismatch_error(
            f"the agent was {verb} {_describe(trained)}, and would be shown other numbers: "
            f"{_describe(given)}"
        )


def _check_unknown_parts(
    given: ObservationPipeline, agent: Any, trained: ObservationPipeline
) -> None:
    """Checks that the agent can do without the parts of its training that we could not try."""
    unknown = [each.name for each in trained.effects if each.trial_failed]
    unknown = [name for name in unknown if name not in given.names]
    if trained.stack.overridden_method:
        unknown.append(class_name(trained.stack.core))
    if not unknown:
        return
    if last_observations(agent) is None:
        mismatch = "the agent has no last observations that would show if anything is missing"
    else:
        mismatch = find_mismatch(_essential(trained), agent)
    if mismatch:
        raise _mismatch_error(
            f"{mismatch}. Its own environment has {' and '.join(unknown)}, which cannot be tried"
        )


def _describe(pipeline: ObservationPipeline) -> str:
    names = ", ".join(pipeline.names) or "no wrapper"
    return f"{short_repr(pipeline.stack.observation_space)} through {names}"


def _check_axes(given: ObservationPipeline, trained_axes: tuple[str, ...]) -> None:
    """A charge can look just like a channel's state, though a user's wrapper may hide either."""
    hides_nothing = all(
        each.is_pure_map or each.is_normaliser or each.changes_only_actions
        for each in given.effects
    )
    if hides_nothing and given.problem.axes != trained_axes:
        raise _mismatch_error(
            f"the agent was trained on {trained_axes}, and would be shown {given.problem.axes}"
        )


def _check_observation_space(pipeline: ObservationPipeline, agent: Any) -> None:
    """SB3 itself takes any array of the right shape."""
    space = getattr(agent, "observation_space", None)
    shown_space = pipeline.stack.observation_space
    if not isinstance(space, gym.Space) or space == shown_space:
        return
    if not pipeline.maps_observations:
        if space.shape != shown_space.shape:
            raise _mismatch_error(
                f"the agent observes {short_repr(space)}, not {short_repr(shown_space)}"
            )
        return
    states = pipeline.problem.sample_states()[::-1]  # the greatest is the likeliest not to fit
    for state, observation in zip(states, pipeline.show(states), strict=True):
        if not _contains(space, observation):
            raise _mismatch_error(
                f"the agent observes {short_repr(space)}, which lacks {short_repr(observation)}, "
                f"as the state {short_repr(state)} appears here"
            )


def _contains(space: gym.Space, observation: Any) -> bool:
    """Returns whether the space holds the observation's numbers, of whatever type they are."""
    if space.dtype is None:
        return space.contains(observation)
    cast = np.asarray(observation).astype(space.dtype)
    return same_observation(cast, observation) and space.contains(cast)


def _check_action_space(pipeline: ObservationPipeline, agent: Any) -> None:
    space = getattr(agent, "action_space", None)
    if isinstance(space, gym.Space) and space != pipeline.stack.action_space:
        raise _mismatch_error(
            f"the agent chooses from {short_repr(space)}, and the environment's action space is "
            f"{short_repr(pipeline.stack.action_space)}"
        )


def _check_statistics(pipeline: ObservationPipeline, agent: Any) -> None:
    """Statistics are saved apart from the agent, and so are easily forgotten."""
    for effect in pipeline.effects:
        if not effect.is_normaliser:
            continue
        # Each reset adds an observation for each copy, also to blank statistics.
        after_some_resets = _MAX_RESETS_OF_BLANK * getattr(effect.wrapper, "num_envs", 1)
        least_count = min(after_some_resets, agent.num_timesteps // agent.n_envs)
        statistics = effect.wrapper.obs_rms  # a dict of them, for a Dict space
        for each in statistics.values() if isinstance(statistics, dict) else [statistics]:
            was_set_by_hand = each.count < 1 and np.any(each.mean)
            if each.count < least_count and not was_set_by_hand:
                raise _mismatch_error(
                    f"this {effect.name} has no statistics: load those of the training"
                )


def _check_saved_observations(
    pipeline: ObservationPipeline, agent: Any, held: ObservationPipeline | None
) -> None:
    """Checks the environment of an agent that holds none, or was given one after its training."""
    mismatch = find_mismatch(pipeline, agent)
    if not mismatch:
        return
    # If the held one can be the training's, the given one is a transfer, such as to other caps.
    is_transfer = (
        held is not None
        and can_stand_for(_essential(pipeline), _essential(held), may_add_normalisers=False)
        and not find_mismatch(held, agent)
    )
    if not is_transfer:
        raise _mismatch_error(mismatch)


def _mismatch_error(cause: str) -> ValueError:
    return ValueError(
        f"{cause}. Score it on the environment that it was trained on, wrappers and all. If you "
        "mean this, pass a function that calls the agent, which is not checked"
    )
