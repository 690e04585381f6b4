"""What `train` is asked to train, built in or a user's own, behind one interface."""

import functools
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

from aoci_gym._util import user_code
from aoci_gym.agents import custom, custom_settings
from aoci_gym.agents.custom import TrainFunction
from aoci_gym.agents.learner_settings import Settings, check_changes, with_changes
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.registry import built_in_learner

Changes = Mapping[str, Any] | None
"""Replacements for some of a learner's default settings."""


class Trainee(ABC):
    """A learner, with its name and its settings.

    Attributes:
        name: What to call it in a label or a message.
        default_steps: Its budget in `train`, unless another is given.
    """

    name: str
    default_steps: int

    @abstractmethod
    def has_setting(self, key: str) -> bool:
        """Returns whether it has a setting of this name."""

    @abstractmethod
    def settings_with(self, changes: Changes) -> Mapping[str, Any]:
        """Returns all its settings, with these changes. Raises if it cannot take one."""

    @abstractmethod
    def learn(
        self, recorder: TrainingRecorder, budget: int, seed: int, changes: Changes, features: bool
    ) -> Any:
        """Trains, and returns what was learned. `features` says that a Box id was given."""

    def discount(self, changes: Changes) -> float:
        """Returns the discount that it is known to use, or else 1."""
        return 1

    def changed_settings(self, changes: Changes) -> dict[str, Any]:
        """Returns the changes that differ from its defaults, checked and in the same order."""
        defaults = self.settings_with(None)
        # A user's value may be an array, which == would compare entry by entry.
        return {
            key: value
            for key, value in self.settings_with(changes).items()
            if key not in defaults or repr(value) != repr(defaults[key])
        }


class _BuiltIn(Trainee):
    def __init__(self, name: str) -> None:
        self._learner = built_in_learner(name)
        self.name = name
        self.default_steps = self._learner.steps

    def has_setting(self, key: str) -> bool:
        return key in self._learner.settings

    def settings_with(self, changes: Changes) -> Settings:
        return with_changes(self.name, self._learner.settings, changes)

    def learn(
        self, recorder: TrainingRecorder, budget: int, seed: int, changes: Changes, features: bool
    ) -> Any:
        return self._learner.learn(recorder.make_task(budget), self.settings_with(changes), seed)

    def discount(self, changes: Changes) -> float:
        return self.settings_with(changes).get("gamma", 1)


class _Custom(Trainee):
    default_steps = 100_000

    def __init__(self, name: str, function: TrainFunction) -> None:
        self.name = name
        self._function = function

    def has_setting(self, key: str) -> bool:
        return custom_settings.has_setting(self._function, key)

    def settings_with(self, changes: Changes) -> Mapping[str, Any]:
        changes = {} if changes is None else check_changes(changes)
        return custom_settings.settings_with_changes(self.name, self._function, changes)

    def learn(
        self, recorder: TrainingRecorder, budget: int, seed: int, changes: Changes, features: bool
    ) -> None:
        function = functools.partial(self._function, **(changes or {}))
        custom.run(function, recorder, budget, seed, observes_features=features)


def trainee_for(name: str | TrainFunction) -> Trainee:
    """Returns the learner of a name, a "module:function" or a function. Raises if there is none."""
    if not isinstance(name, str):
        return _Custom(getattr(name, "__name__", type(name).__name__), name)
    return _Custom(name, user_code.load_function(name)) if is_custom(name) else _BuiltIn(name)


def is_custom(name: str) -> bool:
    """Returns whether this names a user's own agent, as "module:function"."""
    return ":" in name
