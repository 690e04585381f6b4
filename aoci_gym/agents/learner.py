"""An entry in a registry of learners. One sensor has such a registry, and a network has another."""

import pkgutil
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from aoci_gym._util.checks import check_choice, require_extra
from aoci_gym.agents.learner_settings import Settings

LearnFunction = Callable[[Any, Any, int], Any]
"""`learn(task, settings, seed)` trains, and returns what it learned."""


class Learner(NamedTuple):
    """A built-in learner.

    Attributes:
        learn: The function that trains it.
        settings: Its default settings, which are the same for every model.
        steps: Its default budget.
        seeds: Its number of runs on each of the benchmark's scenarios.
        deep: Whether it needs the deep extra.
        summary: A few words on what it is, or what it adds to the method that it is named after.
    """

    learn: LearnFunction
    settings: Settings
    steps: int
    seeds: int = 20
    deep: bool = False
    summary: str = ""


def find_learner(learners: Mapping[str, Learner], name: str) -> Learner:
    """Returns the learner of this name. Raises if there is none, or if it needs a missing extra."""
    learner = learners[check_choice("learner", name, learners)]
    if learner.deep:
        require_extra("deep", f"the learner {name}")
    return learner


def import_on_call(entry_point: str) -> LearnFunction:
    """Returns a function that imports "module:function" and calls it.

    A registry lists a deep learner in this way, so that torch loads only when one is trained.
    """

    def learn(task: Any, settings: Settings, seed: int) -> Any:
        return pkgutil.resolve_name(entry_point)(task, settings, seed)

    return learn
