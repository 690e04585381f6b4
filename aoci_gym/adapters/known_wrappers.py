"""What we know of other libraries' classes. They go by name, so that none has to be imported."""

import sys
from typing import Any

# These leave the agent's problem alone. A copy that we play goes without them, as some write files.
RECORDERS = {
    "Autoreset",
    "DataCollector",  # Minari's
    "DictInfoToList",
    "HumanRendering",
    "Monitor",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "VecCheckNan",
    "VecMonitor",
    "VecVideoRecorder",
}
LIMITS = {"TimeLimit", "PatchedTimeLimit"}  # the second is RL Zoo's
REWARDS = {"NormalizeReward", "RewardWrapper", "VectorRewardWrapper"}
PASS_THROUGH_WRAPPERS = RECORDERS | LIMITS | REWARDS | {"Wrapper", "VectorWrapper"}

# These map each observation on its own, so they need no trial.
MAPS = {"DtypeObservation", "FlattenObservation", "LadderFeatures", "ScaledFeatures", "StateIndex"}
NORMALISERS = {"NormalizeObservation", "VecNormalize"}

HOLDERS = {"DummyVecEnv", "SyncVectorEnv"}
REMOTE = {"AsyncVectorEnv", "SubprocVecEnv"}


def name_of(instance: Any) -> str:
    return type(instance).__name__


def is_a(instance: Any, *names: str) -> bool:
    """Whether its class, or a base, has one of these names."""
    return any(kind.__name__ in names for kind in type(instance).__mro__)


def is_from(instance: Any, library: str) -> bool:
    return any(kind.__module__.partition(".")[0] == library for kind in type(instance).__mro__)


def owner(instance: Any, *methods: str) -> str | None:
    """The name of the class that defines the first of these methods that the instance has."""
    kinds = type(instance).__mro__
    return next((kind.__name__ for each in methods for kind in kinds if each in vars(kind)), None)


def stepper(wrapper: Any) -> str | None:
    """The class whose step a wrapper takes. A subclass that overrides it is another wrapper."""
    return owner(wrapper, "step_wait", "step")


def loaded(module: str) -> Any:
    """A module of a library that is loaded already, since we hold an object of it."""
    return sys.modules[module]


def in_workers(batch: Any, method: str, *arguments: Any) -> list[Any]:
    """Call a method of each environment that runs in another process."""
    call = batch.env_method if is_a(batch, "VecEnv") else batch.call
    return list(call(method, *arguments))
