"""How an agent sees the states of a model, through all the wrappers of an environment."""

from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import gymnasium as gym
import numpy as np

from aoci_gym.adapters.env_copy import EnvCopy
from aoci_gym.adapters.known_wrappers import name_of
from aoci_gym.adapters.probe_env import core_space, preserve_env_and_rng, sample_of_states
from aoci_gym.adapters.unwrap import WrapperStack
from aoci_gym.adapters.wrapper_effects import Transform, WrapperEffect, lenses_of, same, space_of
from aoci_gym.model import Model

_MASK_TRIAL = 3000


class InexactError(ValueError):
    """The actions are not a function of the state. They can still be simulated."""

    def __init__(self, cause: str) -> None:
        mend = (
            "Or estimate its scores with aoci_gym.simulate(env, policy, steps=100_000), which "
            "plays it as it really acts"
        )
        super().__init__(cause if cause.endswith(mend) else f"{cause}. {mend}")


@dataclass(frozen=True)
class ObservationPipeline:
    """Iterates over the maps of an observation, innermost first.

    Attributes:
        stacks: The copies. The first speaks for all, unless they are `unlike`.
        unlike: How the copies' wrappers differ, if they do.
    """

    stacks: Sequence[WrapperStack]
    lenses: Sequence[WrapperEffect]
    unlike: str = ""

    def __iter__(self) -> Iterator[Transform]:
        return (lens.see for lens in self.lenses if lens.see)

    @property
    def model(self) -> Model:
        return self.stacks[0].model

    @property
    def space(self) -> gym.Space:
        wrappers = self.stacks[0].wrappers
        return space_of(wrappers[-1]) if wrappers else core_space(self.stacks[0])

    @property
    def exact(self) -> bool:
        return not any(lens.fault for lens in self.lenses)

    @property
    def masked(self) -> bool:
        return has_masks(self.stacks[0].core, *self.stacks[0].wrappers)

    def require_clear(self) -> None:
        """Raise unless we know what the wrappers are."""
        for stack in self.stacks:
            if stack.lost:
                raise ValueError(
                    f"the wrappers in the workers of {name_of(stack.batch)} cannot be fetched "
                    f"({stack.lost}): pass one such environment instead"
                )
        if self.unlike:
            raise ValueError(
                f"the copies in this vector environment differ in {self.unlike}, so they have no "
                "one score: pass the copy that you mean"
            )

    def require_exact(self) -> None:
        self.require_clear()
        for lens in self.lenses:
            if lens.fault:
                raise InexactError(
                    f"no exact score under {lens.name}: {lens.fault}"
                    + ("" if ". " in lens.fault else ". Remove it")
                )

    def show(self, states: np.ndarray) -> Any:
        """What the agent sees in each of these states."""
        seen: Any = states.copy()
        for transform in self:
            # Copied, since a wrapper may answer in one reused buffer.
            seen = [deepcopy(transform(observation)) for observation in seen]
        return seen

    def shows_the_same(self, other: "ObservationPipeline") -> bool:
        """Whether the other's wrappers would show a sample of our states as ours do."""
        states = sample_of_states(self.model)
        try:
            pairs = zip(self.show(states), other.show(states), strict=True)
            return self.exact and other.exact and all(same(*pair) for pair in pairs)
        except (IndexError, ValueError):  # they were made for other caps
            return False

    def masks(self) -> np.ndarray:
        """Which actions are allowed, indexed by the observation and then the action."""
        first, *others = map(_masks, self.stacks)
        if not all(np.array_equal(first, each) for each in others):
            ObservationPipeline(self.stacks, self.lenses, "their action masks").require_clear()
        return first


def pipeline_of(stacks: Sequence[WrapperStack], thorough: bool = True) -> ObservationPipeline:
    """Unless `thorough`, the copies may differ in how they map observations."""
    view = ObservationPipeline(stacks, lenses_of(stacks[0], thorough))
    for stack in stacks[1:]:
        if not thorough and list(map(type, stack.wrappers)) == list(map(type, stacks[0].wrappers)):
            continue
        other = ObservationPipeline([stack], lenses_of(stack, thorough))
        if thorough and view.exact and other.exact:
            alike = view.shows_the_same(other) and view.masked == other.masked
        else:
            alike = _outline(view, thorough) == _outline(other, thorough)
        if not alike:
            names = [[lens.name for lens in each.lenses] for each in (view, other)]
            detail = "{} and {}".format(*names) if names[0] != names[1] else "how they are set"
            return ObservationPipeline(stacks, view.lenses, f"their wrappers ({detail})")
    return view


def has_masks(*layers: Any) -> bool:
    """sb3-contrib's convention: a method that says which actions are allowed at present."""
    return any(isinstance(each, gym.Env) and hasattr(each, "action_masks") for each in layers)


def _outline(view: ObservationPipeline, thorough: bool) -> list[tuple[str, str]]:
    return [(lens.name, lens.fault) for lens in view.lenses if thorough or lens.fault]


def _masks(stack: WrapperStack) -> np.ndarray:
    """Begin an episode in each state to read its mask, and then see that play bears them out."""
    singles = tuple(each for each in stack.wrappers if isinstance(each, gym.Wrapper))
    stack = WrapperStack(stack.model, stack.ladder, stack.core, singles)
    model, table = stack.model, np.ones((*stack.model.table_shape, 2), dtype=bool)
    with preserve_env_and_rng(stack):
        double = EnvCopy(stack)
        for state in model.states().tolist():
            double.core.place(state)
            double.restart()
            table[tuple(state)] = double.mask()
        double, rng = EnvCopy(stack), np.random.default_rng(0)
        for _ in range(_MASK_TRIAL):
            observation, mask = double.core.observed(double.core.state), double.mask()
            if (mask != table[observation]).any():
                raise InexactError(
                    f"the action mask is not a function of the state: it varies at "
                    f"{list(observation)}. Make it one"
                )
            double.step(int(mask[1] and (not mask[0] or rng.random() < 0.25)))
    return table
