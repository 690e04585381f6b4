"""How an agent sees the states of a problem, through all the wrappers of an environment."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aoci_gym.adapters.known_wrappers import class_name, has_action_masks
from aoci_gym.adapters.problem import Problem
from aoci_gym.adapters.unwrap import WrapperStack
from aoci_gym.adapters.wrapper_study.effects import WrapperEffect, effects_of
from aoci_gym.adapters.wrapper_study.trial import same_observation

_USE_SIMULATE = (
    "Or estimate its scores with aoci_gym.simulate(env, policy, steps=100_000), which plays it as "
    "it really acts"
)


class InexactError(ValueError):
    """The actions are not a function of the state. They can still be simulated."""

    def __init__(self, cause: str) -> None:
        # Unpickling passes the whole message in again.
        super().__init__(cause if cause.endswith(_USE_SIMULATE) else f"{cause}. {_USE_SIMULATE}")

    @property
    def cause(self) -> str:
        """The message without the advice to simulate."""
        return str(self).removesuffix(f". {_USE_SIMULATE}")


@dataclass(frozen=True)
class ObservationPipeline:
    """An environment, and the effects of its wrappers.

    Attributes:
        stacks: The environment's copies.
        effects: Those of the first copy, innermost first.
        difference: What the copies differ in, if the first does not stand for all.
    """

    stacks: Sequence[WrapperStack]
    effects: Sequence[WrapperEffect]
    difference: str = ""

    @property
    def stack(self) -> WrapperStack:
        return self.stacks[0]

    @property
    def problem(self) -> Problem:
        return self.stack.problem

    @property
    def names(self) -> list[str]:
        """Those of the wrappers that have an effect."""
        return [effect.name for effect in self.effects]

    @property
    def is_exact(self) -> bool:
        """True if the wrappers do no more than map each observation."""
        return not any(effect.fault for effect in self.effects)

    @property
    def maps_observations(self) -> bool:
        """True if what the agent sees is a function of the state, whatever its actions become."""
        return all(not effect.fault or effect.changes_only_actions for effect in self.effects)

    @property
    def leaves_actions_alone(self) -> bool:
        """True if the wrappers only map observations, or are known to only remember them."""
        return all(not effect.fault or effect.only_remembers for effect in self.effects)

    @property
    def shows_raw_observations(self) -> bool:
        """True if the wrappers do nothing to observations but disturb them."""
        has_maps = any(effect.transform for effect in self.effects)
        return not has_maps and self.stack.observation_space == self.problem.raw_space

    @property
    def has_masks(self) -> bool:
        return has_action_masks(self.stack.core, *self.stack.wrappers)

    def with_effects(self, effects: Iterable[WrapperEffect]) -> "ObservationPipeline":
        """Returns the pipeline with these effects in place of its own."""
        return replace(self, effects=list(effects))

    def require_known(self) -> None:
        """Raises ValueError unless we know how every copy steps, and they are alike."""
        for stack in self.stacks:
            if stack.overridden_method:
                raise ValueError(
                    f"{class_name(stack.core)} has its own {stack.overridden_method}, and only the "
                    "model's can be played: move the change into a wrapper, or pass the model"
                )
        self.require_known_wrappers()

    def require_known_wrappers(self) -> None:
        """Raises ValueError unless we know the wrappers of every copy, and they are alike."""
        for stack in self.stacks:
            if stack.fetch_error:
                raise ValueError(
                    f"the wrappers in the workers of {class_name(stack.batch)} cannot be fetched "
                    f"({stack.fetch_error}): pass one such environment instead"
                )
        if self.difference:
            raise unequal_copies_error(self.difference)

    def require_exact(self) -> None:
        """Raises `InexactError` if a wrapper does more than map each observation."""
        self.require_known()
        for effect in self.effects:
            if effect.fault:
                raise InexactError(
                    f"no exact score under {effect.name}: {effect.fault}. {effect.hint}"
                )

    def show(self, states: np.ndarray) -> Any:
        """Returns what the agent sees for each raw observation. It needs `maps_observations`."""
        observations: Any = states.copy()
        for effect in self.effects:
            if effect.wrapper is None and effect.transform:
                observations = effect.transform(observations)  # our encoder takes a batch
            elif effect.transform:
                # Copied, since a wrapper may answer in one reused buffer.
                observations = [deepcopy(effect.transform(each)) for each in observations]
        return observations

    def shows_the_same(self, other: "ObservationPipeline") -> bool:
        """Returns whether the other's wrappers show a sample of our states as ours do."""
        if not (self.maps_observations and other.maps_observations):
            return False
        states = self.problem.sample_states()
        try:
            return all(map(same_observation, self.show(states), other.show(states)))
        except (IndexError, ValueError):  # they were made for other caps
            return False


def pipeline_of(
    stacks: Sequence[WrapperStack], check_observations: bool = True
) -> ObservationPipeline:
    """Returns the pipeline of an environment's copies.

    For a policy that ignores maps of observations, `check_observations` may be False. The copies
    may then differ in those.
    """
    first = ObservationPipeline(stacks, effects_of(stacks[0], check_observations))
    for stack in stacks[1:]:
        if not check_observations and _wrapper_types(stack) == _wrapper_types(first.stack):
            continue
        other = ObservationPipeline([stack], effects_of(stack, check_observations))
        if not _are_alike(first, other, check_observations):
            same_names = first.names == other.names
            detail = "how they are set" if same_names else f"{first.names} and {other.names}"
            return replace(first, difference=f"their wrappers ({detail})")
    return first


def unequal_copies_error(difference: str) -> ValueError:
    return ValueError(
        f"the copies in this vector environment differ in {difference}, so they have no one "
        "score: pass the copy that you mean"
    )


def _wrapper_types(stack: WrapperStack) -> list[type]:
    return [type(wrapper) for wrapper in stack.wrappers]


def _are_alike(
    first: ObservationPipeline, other: ObservationPipeline, check_observations: bool
) -> bool:
    if _faults(first) != _faults(other):
        return False
    if not check_observations:
        return True
    if first.maps_observations:
        return first.shows_the_same(other) and first.has_masks == other.has_masks
    return first.names == other.names


def _faults(pipeline: ObservationPipeline) -> list[tuple[str, str]]:
    return [(effect.name, effect.fault) for effect in pipeline.effects if effect.fault]
