"""What we know of other libraries' classes.

A class is identified by its library and its name, as in "gymnasium.TimeLimit". So no library has
to be imported, and a user's own class of the same name is not mistaken for it.
"""

from typing import Any

# These only record or check. Our copies of an environment go without them, as some write files.
RECORDERS = {
    "gymnasium.Autoreset",
    "gymnasium.DictInfoToList",
    "gymnasium.HumanRendering",
    "gymnasium.OrderEnforcing",
    "gymnasium.PassiveEnvChecker",
    "gymnasium.RecordEpisodeStatistics",
    "gymnasium.RecordVideo",
    "gymnasium.RenderCollection",
    "minari.DataCollector",
    "stable_baselines3.Monitor",
    "stable_baselines3.VecCheckNan",
    "stable_baselines3.VecMonitor",
    "stable_baselines3.VecVideoRecorder",
}
TIME_LIMITS = {"gymnasium.TimeLimit", "rl_zoo3.PatchedTimeLimit"}
_REWARD_WRAPPERS = {
    "gymnasium.NormalizeReward",
    "gymnasium.RewardWrapper",
    "gymnasium.VectorRewardWrapper",
}
_BASE_CLASSES = {
    "gymnasium.VectorWrapper",
    "gymnasium.Wrapper",
    "stable_baselines3.VecEnv",
    "stable_baselines3.VecEnvWrapper",
}
# The `reset` and `step` of these classes leave observations and actions as they are.
PASS_THROUGH_WRAPPERS = RECORDERS | TIME_LIMITS | _REWARD_WRAPPERS | _BASE_CLASSES

# These map each observation on its own, and remember nothing.
PURE_OBSERVATION_MAPS = {
    "aoci_gym.LadderFeatures",
    "aoci_gym.ScaledFeatures",
    "aoci_gym.StateIndex",
    "gymnasium.DtypeObservation",
    "gymnasium.FlattenObservation",
}
NORMALIZE_OBSERVATION = "gymnasium.NormalizeObservation"
VEC_NORMALIZE = "stable_baselines3.VecNormalize"
# Our own DQN and PPO train in this. It shows what the Box twin of the environment beneath it shows.
VEC_LADDER_FEATURES = "aoci_gym.VecLadderFeatures"

# Vector environments made of single ones: in this process, and in workers.
LOCAL_BATCHES = {"gymnasium.SyncVectorEnv", "stable_baselines3.DummyVecEnv"}
REMOTE_BATCHES = {"gymnasium.AsyncVectorEnv", "stable_baselines3.SubprocVecEnv"}

RVI_DQN_AGENT = "aoci_gym.RVIDQNAgent"
SB3_ALGORITHM = "stable_baselines3.BaseAlgorithm"
SB3_VEC_ENV = "stable_baselines3.VecEnv"
SB3_VEC_ENV_WRAPPER = "stable_baselines3.VecEnvWrapper"

STEPPING_METHODS = ("reset", "step", "step_async", "step_wait")


def class_name(instance: Any) -> str:
    """Returns the bare name of the instance's class, for messages."""
    return type(instance).__name__


def class_id(instance: Any) -> str:
    """Returns the library and the name of the instance's own class."""
    return _id_of(type(instance))


def is_instance(instance: Any, *class_ids: str) -> bool:
    """Returns whether the instance's class, or a base of it, is one of these."""
    return any(_id_of(cls) in class_ids for cls in type(instance).__mro__)


def is_from_library(instance: Any, *libraries: str) -> bool:
    """Returns whether the instance's class, or a base of it, is from one of these libraries."""
    return any(_library_of(cls) in libraries for cls in type(instance).__mro__)


def steps_like(wrapper: Any, *class_ids: str) -> bool:
    """Returns whether the wrapper resets and steps only by the methods of these classes, or of
    those that pass everything through. A subclass that overrides one may do anything."""
    trusted = PASS_THROUGH_WRAPPERS.union(class_ids)
    for method in STEPPING_METHODS:
        if method in vars(wrapper):
            return False
        owner = next((cls for cls in type(wrapper).__mro__ if method in vars(cls)), None)
        if owner is not None and _id_of(owner) not in trusted:
            return False
    return True


def passes_through(wrapper: Any) -> bool:
    """Returns whether the wrapper is known to leave observations and actions as they are."""
    return steps_like(wrapper)


def only_records_or_limits_time(wrapper: Any) -> bool:
    return class_id(wrapper) in RECORDERS | TIME_LIMITS


def _id_of(cls: type) -> str:
    return f"{_library_of(cls)}.{cls.__name__}"


def _library_of(cls: type) -> str:
    return cls.__module__.partition(".")[0]
