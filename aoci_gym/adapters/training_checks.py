"""An agent must be shown what it was trained on. Given anything else, it answers nonsense.

One that still holds its training environment gets back the wrappers that were left off. One that
was loaded from disk is held to its observation space, and to the last observation that it saw.
"""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.agents import AgentAdapter
from aoci_gym.adapters.known_wrappers import name_of
from aoci_gym.adapters.observation_pipeline import ObservationPipeline, has_masks, pipeline_of
from aoci_gym.adapters.probe_env import sample_of_states
from aoci_gym.adapters.unwrap import stacks_of, unwrap
from aoci_gym.adapters.wrapper_effects import WrapperEffect, reshapes, same, space_below


def match_training_wrappers(view: ObservationPipeline, actor: AgentAdapter) -> ObservationPipeline:
    """The view to score the agent through. Raises if it cannot be the right one."""
    agent, trained = actor.agent, _training_view(actor.agent, view)
    if trained is not None:
        view = _completed(view, trained, actor.masked)
        _check_wrappers(view, trained)
    elif actor.masked and not view.masked and known_wrappers.is_a(agent, "BaseAlgorithm"):
        raise _refusal("the agent takes action masks, and the environment has none")
    _check_space(view, agent, trained is not None)
    _check_normalisation(view, agent, trained)
    if trained is not None:
        _check_axes(view, trained)
    return view


def _training_view(agent: Any, given: ObservationPipeline) -> ObservationPipeline | None:
    env = agent.get_env() if known_wrappers.is_a(agent, "BaseAlgorithm") else None
    with suppress(EOFError, OSError, TypeError, ValueError):
        if not (stacks := stacks_of(env))[0].lost:
            return pipeline_of(stacks)
    # It is closed, out of reach or not ours. What wraps the whole batch is still at hand.
    (outer, batch), first = unwrap(env), given.stacks[0]
    if all(known_wrappers.stepper(each) in known_wrappers.PASS_THROUGH_WRAPPERS for each in outer):
        return None
    inner = tuple(each for each in first.wrappers if isinstance(each, gym.Wrapper))
    if batch.observation_space != ObservationPipeline([replace(first, wrappers=inner)], []).space:
        return None
    return pipeline_of([replace(first, wrappers=inner + outer, batch=batch)])


def _completed(
    view: ObservationPipeline, trained: ObservationPipeline, masked: bool
) -> ObservationPipeline:
    """Put back the outer wrappers that the view lacks, and those that give masks."""
    given, wanted, own = _essential(view), _essential(trained), trained.stacks[0]
    left_off = wanted[len(given) :] if _names(given) == _names(wanted[: len(given)]) else []
    first, ladder = view.stacks[0], view.stacks[0].ladder
    if left_off and left_off[0].wrapper is None:
        if first.model.table_shape != own.model.table_shape:
            return view
        ladder, left_off = own.ladder, left_off[1:]
    elif left_off and space_below(left_off[0].wrapper) != view.space:
        return view
    missing = [lens.wrapper for lens in left_off]
    if masked and not view.masked and trained.masked:
        if not has_masks(*own.wrappers):
            raise _refusal("the agent was trained with action masks, and the environment has none")
        # Masks may rest on what other wrappers note, so those come along.
        skipped = known_wrappers.RECORDERS | known_wrappers.LIMITS
        changing = [lens.wrapper for lens in trained.lenses if lens.wrapper not in missing]
        missing = [w for w in own.wrappers if w not in changing and name_of(w) not in skipped]
    if not missing and ladder is first.ladder:
        return view
    view.require_clear()
    trained.require_clear()
    wrappers = sorted([*first.wrappers, *missing], key=lambda w: not isinstance(w, gym.Wrapper))
    if not all(isinstance(each, gym.Wrapper) for each in missing):
        first = replace(first, batch=own.batch)  # whose size those wrappers were made for
    return pipeline_of([replace(first, ladder=ladder, wrappers=tuple(wrappers))])


def _check_wrappers(view: ObservationPipeline, trained: ObservationPipeline) -> None:
    given, wanted = _essential(view), _essential(trained)
    if not (given or wanted) or view.shows_the_same(trained):
        return
    rest = iter(_names(given))
    # More wrappers may be a deliberate trial. And one that we cannot see into may have a stand-in.
    fits = all(name in rest for name in _names(wanted)) or (
        bool(given) and any(lens.fault and reshapes(lens.wrapper) for lens in wanted)
    )
    normalisers = [set(_names(each)) & known_wrappers.NORMALISERS for each in (given, wanted)]
    if _names(given) == _names(wanted) and view.exact and trained.exact and not normalisers[0]:
        # Only other caps excuse the same wrappers for showing other numbers.
        fits = view.model.table_shape != trained.model.table_shape
    if not fits or view.space != trained.space or normalisers[0] != normalisers[1]:
        shown, known = (", ".join(_names(each)) or "no wrapper" for each in (given, wanted))
        raise _refusal(
            f"the agent was trained on {short_repr(trained.space)} through {known}, "
            "and would be shown "
            f"other numbers: {short_repr(view.space)} through {shown}"
        )


def _check_axes(view: ObservationPipeline, trained: ObservationPipeline) -> None:
    """A charge can look just like a channel's state. A wrapper of the user's may hide either."""
    given, wanted = view.model.axes, trained.model.axes
    if (
        given != wanted
        and set(_names(_essential(view))) <= known_wrappers.MAPS | known_wrappers.NORMALISERS
    ):
        raise _refusal(f"the agent was trained on {wanted}, and would be shown {given}")


def _check_space(view: ObservationPipeline, agent: Any, vouched: bool) -> None:
    """SB3 takes any array of the right shape."""
    space = getattr(agent, "observation_space", None)
    if not isinstance(space, gym.Space) or space == view.space:
        return
    if not view.exact:
        if space.shape != view.space.shape:
            raise _refusal(f"the agent observes {short_repr(space)}, not {short_repr(view.space)}")
        return
    states = sample_of_states(view.model)[::-1]
    for state, seen in zip(states, view.show(states), strict=True):
        if not _holds(space, seen):
            raise _refusal(
                f"the agent observes {short_repr(space)}, which lacks {short_repr(seen)}, "
                "as the state "
                f"{state.tolist()} appears here"
            )
    last = getattr(agent, "_last_obs", None)
    if not vouched and isinstance(last, np.ndarray) and isinstance(space, gym.spaces.Box):
        known = _among(last, _everything(view)) if view.lenses else (last % 1 == 0).all()
        if not known:
            raise _refusal(f"the agent last saw {short_repr(last[0])}, which is never shown here")


def _check_normalisation(
    view: ObservationPipeline, agent: Any, trained: ObservationPipeline | None
) -> None:
    """Statistics are saved apart from the agent, and so are easily forgotten."""
    if not known_wrappers.is_a(agent, "BaseAlgorithm") or not agent.num_timesteps:
        return
    normalisers = [lens for lens in view.lenses if lens.name in known_wrappers.NORMALISERS]
    for lens in normalisers:
        statistics = lens.wrapper.obs_rms
        if getattr(statistics, "count", 1) < 1 and not np.any(statistics.mean):
            raise _refusal(f"this {lens.name} has no statistics: load those of the training")
    present = any(known_wrappers.is_a(each, "VecNormalize") for each in view.stacks[0].wrappers)
    known = trained is not None and agent.get_vec_normalize_env() is not None
    if not (present or known or not view.exact) and _was_normalised(view, agent):
        raise _refusal("the agent was trained under VecNormalize, which is missing: load it")


def _was_normalised(view: ObservationPipeline, agent: Any) -> bool:
    """SB3 saves the last observation, and one from beneath `VecNormalize`. On-policy agents have
    the second only if there was one."""
    last, beneath = (vars(agent).get(name) for name in ("_last_obs", "_last_original_obs"))
    if not isinstance(beneath, np.ndarray) or not isinstance(view.space, gym.spaces.Box):
        return False
    on_policy = known_wrappers.is_a(agent, "OnPolicyAlgorithm")
    if last is None:
        return on_policy
    everything = _everything(view)
    # The first state may look the same under other caps, and so proves nothing.
    suspect = on_policy or not _holds(view.space, last[0]) or _among(beneath, everything[1:])
    return suspect and not _among(last, everything)


def _essential(view: ObservationPipeline) -> list[WrapperEffect]:
    return [lens for lens in view.lenses if not lens.noise]


def _names(lenses: list[WrapperEffect]) -> list[str]:
    return [lens.name for lens in lenses]


def _everything(view: ObservationPipeline) -> np.ndarray:
    return np.asarray(view.show(view.model.states()))


def _among(observations: np.ndarray, everything: np.ndarray) -> bool:
    flat = everything.reshape(len(everything), -1)
    return bool(np.isclose(flat, observations[0].ravel(), atol=1e-6).all(axis=1).any())


def _holds(space: gym.Space, observation: Any) -> bool:
    if space.dtype is None:
        return space.contains(observation)
    cast = np.asarray(observation).astype(space.dtype)
    return same(cast, observation) and space.contains(cast)


def _refusal(cause: str) -> ValueError:
    return ValueError(
        f"{cause}. Score it on the environment that it was trained on, wrappers and all. If you "
        "mean this, pass a function that calls the agent, which is taken at its word"
    )
