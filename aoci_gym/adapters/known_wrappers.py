"""What we know of other libraries' classes.

A class is identified by its library and its name, as in "gymnasium.TimeLimit". So no library has
to be imported, and a user's own class of the same name is not mistaken for it.
"""

from typing import Any

import gymnasium as gym

GAP_RECORDERS = {"aoci_gym.RecordGap", "aoci_gym.VectorRecordGap"}
# These only record or check. Our copies of an environment go without them, as some write files.
RECORDERS = GAP_RECORDERS | {
    "gymnasium.Autoreset",
    "gymnasium.DictInfoToList",
    "gymnasium.HumanRendering",
    "gymnasium.OrderEnforcing",
    "gymnasium.PassiveEnvChecker",
    "gymnasium.RecordEpisodeStatistics",
    "gymnasium.RecordVideo",
    "gymnasium.RenderCollection",
    "minari.DataCollector",
    "mo_gymnasium.MORecordEpisodeStatistics",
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
# These change a vector of rewards and nothing else.
VECTOR_REWARD_WRAPPERS = {
    "mo_gymnasium.LinearReward",
    "mo_gymnasium.MOClipReward",
    "mo_gymnasium.MONormalizeReward",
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
FRAME_STACKS = {"gymnasium.FrameStackObservation", "stable_baselines3.VecFrameStack"}
# These remember earlier observations. They leave actions alone, and draw no random numbers.
WRAPPERS_WITH_MEMORY = FRAME_STACKS | {NORMALIZE_OBSERVATION, "gymnasium.TimeAwareObservation"}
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
# Our environments reset and step through these too.
_DYNAMICS_METHODS = ("begin", "play", "reset_states", "play_slot")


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


def method_library(instance: Any, method: str) -> str:
    """Returns the library whose code the instance runs for this method, or "" if it has none."""
    return _method_owners(instance, (method,)).get(method, "").partition(".")[0]


def passes_through(wrapper: Any) -> bool:
    """Returns whether the wrapper's class shows that it leaves observations and actions alone."""
    return steps_like(wrapper)


def steps_like(wrapper: Any, *class_ids: str) -> bool:
    """Returns whether the wrapper resets and steps only by the methods of these classes, or of
    those that pass everything through. A subclass that overrides one may do anything."""
    owners = _method_owners(wrapper, STEPPING_METHODS).values()
    return set(owners) <= PASS_THROUGH_WRAPPERS.union(class_ids)


def replaced_method(wrapper: Any) -> str:
    """Returns a method that resets or steps and was assigned on the object, or "" if none was."""
    return next((method for method in STEPPING_METHODS if method in vars(wrapper)), "")


def overridden_method(core: Any) -> str:
    """Returns a method by which an environment steps and which is not ours, or "" if none is."""
    for method, owner in _method_owners(core, STEPPING_METHODS + _DYNAMICS_METHODS).items():
        if not owner.startswith(("aoci_gym.", "stable_baselines3.")):
            return method
    return ""


def has_action_masks(*envs: Any) -> bool:
    """Returns whether any has sb3-contrib's method that says which actions are allowed."""
    return any(isinstance(env, gym.Env) and hasattr(env, "action_masks") for env in envs)


def only_records_or_limits_time(wrapper: Any) -> bool:
    return class_id(wrapper) in RECORDERS | TIME_LIMITS


def _method_owners(instance: Any, methods: tuple[str, ...]) -> dict[str, str]:
    """Returns the class that defines each method which the instance has, by the method's name."""
    owners = {}
    for method in methods:
        definers = [cls for cls in type(instance).__mro__ if method in vars(cls)]
        if method in getattr(instance, "__dict__", ()):
            owners[method] = "the instance itself"
        elif definers:
            owners[method] = _id_of(definers[0])
    return owners


def _id_of(cls: type) -> str:
    return f"{_library_of(cls)}.{cls.__name__}"


def _library_of(cls: type) -> str:
    return cls.__module__.partition(".")[0]
