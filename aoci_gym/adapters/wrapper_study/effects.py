"""What each wrapper does to the agent's problem: known from its class, or found by a trial."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from aoci_gym.adapters import known_wrappers
from aoci_gym.adapters.known_wrappers import (
    NORMALIZE_OBSERVATION,
    VEC_NORMALIZE,
    class_id,
    class_name,
    is_instance,
    steps_like,
)
from aoci_gym.adapters.unwrap import WrapperStack, changes_space, single_space, wrapped_env
from aoci_gym.adapters.wrapper_study.copies import UncopyableError
from aoci_gym.adapters.wrapper_study.env_copy import EnvCopy, preserve_env_and_rng
from aoci_gym.adapters.wrapper_study.trial import CHANGES_ACTIONS, Transform, WrapperTrial

_ACTION_WRAPPERS = ("gymnasium.ActionWrapper", "gymnasium.VectorActionWrapper")

# The slots of a trial.
_SLOTS_FOR_UNUSED_MAP = 8  # for a map of observations that the policy does not read
_SLOTS_FOR_MAP = 300  # for a wrapper whose class says that it maps observations
_SLOTS_FOR_UNKNOWN = 3000  # for one that may do anything at any time
_MORE_SLOTS_IF_RANDOM = 30_000  # for one that was seen to draw random numbers


@dataclass(frozen=True)
class WrapperEffect:
    """How one wrapper changes what the agent sees or does.

    Attributes:
        wrapper: The user's own. None for the features of a Box twin.
        transform: The map of one observation, if that is all that the wrapper does. Calling it
            leaves the user's wrapper as it is.
        fault: Otherwise, why the wrapper rules out an exact score.
        hint: What the user can do about the fault.
        only_adds_noise: True if the fault is random, and scatters around what the agent would see
            without the wrapper. Such a wrapper of the training may be left off when scoring.
        trial_failed: True if the wrapper could not be tried, and its class does not say what it
            does.
    """

    wrapper: Any
    transform: Transform | None = None
    fault: str = ""
    hint: str = "Remove it"
    only_adds_noise: bool = False
    trial_failed: bool = False

    @property
    def name(self) -> str:
        return "LadderFeatures" if self.wrapper is None else class_name(self.wrapper)

    @property
    def is_normaliser(self) -> bool:
        return is_instance(self.wrapper, NORMALIZE_OBSERVATION, VEC_NORMALIZE)

    @property
    def is_pure_map(self) -> bool:
        """True for a library's map of observations, which has no memory and hides no entry."""
        return (
            self.wrapper is None or class_id(self.wrapper) in known_wrappers.PURE_OBSERVATION_MAPS
        )

    @property
    def disturbs_observations(self) -> bool:
        """True for noise or a delay: a fault in the observations that leaves their space alone."""
        if self.fault in ("", CHANGES_ACTIONS) or self.only_remembers:
            return False
        return not changes_space(self.wrapper)

    @property
    def only_remembers(self) -> bool:
        """True for a library's wrapper with a memory of observations, such as a frame stack."""
        is_known = class_id(self.wrapper) in known_wrappers.WRAPPERS_WITH_MEMORY
        return is_known and not known_wrappers.replaced_method(self.wrapper)

    @property
    def changes_only_actions(self) -> bool:
        return self.wrapper is not None and steps_like(self.wrapper, *_ACTION_WRAPPERS)


def effects_of(stack: WrapperStack, check_observations: bool = True) -> list[WrapperEffect]:
    """Returns the effect of each wrapper that has one, innermost first.

    A table ignores maps of observations, so for it `check_observations` may be False. They then
    get only a short trial.
    """
    effects = []
    if stack.problem.features:
        effects.append(WrapperEffect(None, stack.problem.encoder.encode))

    # Each wrapper is tried around those beneath it that have no fault but a known memory.
    beneath = replace(stack, wrappers=())
    can_try = True
    for wrapper in stack.wrappers:
        effect = _expected_effect(wrapper)
        if can_try and _needs_trial(wrapper, effect):
            effect = _effect_by_trial(beneath, wrapper, effect, check_observations)
        if effect is not None:
            effects.append(effect)
        if effect is None or not effect.fault or effect.only_remembers:
            beneath = beneath.with_wrapper(wrapper)
        elif changes_space(wrapper) or changes_space(wrapper, "action_space"):
            can_try = False  # those above would not fit around `beneath`
    return effects


def _expected_effect(wrapper: Any) -> WrapperEffect | None:
    """Returns the effect that the wrapper's class and spaces suggest, or None if that is none."""
    if changes_space(wrapper, "action_space"):
        return WrapperEffect(wrapper, fault=CHANGES_ACTIONS)
    if is_instance(wrapper, NORMALIZE_OBSERVATION) and wrapper.update_running_mean:
        hint = "Set its update_running_mean = False"
        return WrapperEffect(wrapper, fault="its statistics still move", hint=hint)
    transform = _transform_of(wrapper)
    if transform is not None:
        return WrapperEffect(wrapper, transform)
    if changes_space(wrapper) and not known_wrappers.passes_through(wrapper):
        return WrapperEffect(wrapper, fault="it does more than map each observation on its own")
    return None


def _transform_of(wrapper: Any) -> Transform | None:
    """Returns the wrapper's method that maps one observation, if its class has one."""
    if known_wrappers.passes_through(wrapper):
        return None
    if steps_like(wrapper, VEC_NORMALIZE):
        return wrapper.normalize_obs if wrapper.norm_obs else None
    if steps_like(wrapper, "gymnasium.ObservationWrapper"):
        return wrapper.observation
    if is_instance(wrapper, "gymnasium.VectorObservationWrapper"):
        return _transform_of_batch_wrapper(wrapper)
    return None


def _transform_of_batch_wrapper(wrapper: Any) -> Transform:
    space = single_space(wrapped_env(wrapper))

    def transform(observation: Any) -> Any:
        repeated = [observation] * wrapper.num_envs
        batch: Any
        if isinstance(observation, np.ndarray):
            batch = np.stack(repeated)  # not cast to the declared space, which may be out of date
        else:
            batch = create_empty_array(space, wrapper.num_envs)
            batch = concatenate(space, repeated, batch)
        return next(iterate(wrapper.observation_space, wrapper.observations(batch)))

    return transform


def _needs_trial(wrapper: Any, expected: WrapperEffect | None) -> bool:
    if expected is not None and expected.fault:
        return False
    is_known = class_id(wrapper) in known_wrappers.PURE_OBSERVATION_MAPS | {VEC_NORMALIZE}
    return not is_known and not known_wrappers.passes_through(wrapper)


def _effect_by_trial(
    beneath: WrapperStack, wrapper: Any, expected: WrapperEffect | None, check_observations: bool
) -> WrapperEffect | None:
    """Returns the expected effect if a trial bears it out, and otherwise the fault."""
    transform = None
    try:
        with preserve_env_and_rng(beneath):
            slots = _SLOTS_FOR_UNKNOWN
            if expected is not None:
                # From a copy of its own, whose memory and random numbers differ from the trial's.
                transform = _transform_of(EnvCopy(beneath.with_wrapper(wrapper)).outermost)
                slots = _SLOTS_FOR_MAP if check_observations else _SLOTS_FOR_UNUSED_MAP
            trial = WrapperTrial(beneath, wrapper, transform)
            fault = trial.find_fault(slots)
            if not fault and trial.has_drawn():
                fault = trial.find_fault(_MORE_SLOTS_IF_RANDOM)
            only_adds_noise = bool(fault) and trial.has_drawn() and trial.is_centred()
    except Exception as error:
        is_ours = isinstance(error, UncopyableError)
        fault = str(error) if is_ours else f"a copy of it failed with {error!r}"
        is_unknown = expected is None and not steps_like(wrapper, *_ACTION_WRAPPERS)
        return WrapperEffect(wrapper, fault=fault, trial_failed=is_unknown)
    if fault:
        return WrapperEffect(wrapper, fault=fault, only_adds_noise=only_adds_noise)
    return None if expected is None else WrapperEffect(wrapper, transform)
