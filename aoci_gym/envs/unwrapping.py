"""Looking through wrappers: to the model, and to what they do to an observation.

Classes of Stable-Baselines3 are recognised by name, so that torch stays unloaded.
"""

from collections.abc import Callable, Iterator
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.utils.env_checker import data_equivalence

from aoci_gym import scenarios
from aoci_gym._util.checks import brief
from aoci_gym.model import Model

Transform = Callable[[Any], Any]

# These record, limit or reward differently, and leave observations and actions alone.
_BYSTANDERS = {
    "Autoreset",
    "DictInfoToList",
    "HumanRendering",
    "Monitor",
    "NormalizeReward",
    "OrderEnforcing",
    "PassiveEnvChecker",
    "PatchedTimeLimit",  # RL Zoo's
    "RecordEpisodeStatistics",
    "RecordVideo",
    "RenderCollection",
    "RewardWrapper",
    "TimeLimit",
    "VecCheckNan",
    "VecMonitor",
    "VecVideoRecorder",
    "VectorRewardWrapper",
}
_HOLDERS = {"DummyVecEnv", "SyncVectorEnv"}
_REMOTE = {"AsyncVectorEnv", "SubprocVecEnv"}


def model_of(subject: Any) -> Model:
    """The model itself, or that of a scenario's id or of an environment, wrapped or not."""
    if isinstance(subject, Model):
        return subject
    if isinstance(subject, str):
        return scenarios.model(subject)
    *_, core = _layers(subject)
    if hasattr(core, "trace"):
        raise ValueError(
            "AoCITrace-v0 replays a log, which has no exact model: score a policy with "
            "aoci_gym.traces.replay, or solve Model(source=aoci_gym.traces.fit_source(trace))"
        )
    remote = type(core).__name__ in _REMOTE
    model = core.get_attr("model")[0] if remote else getattr(core, "model", None)
    if not isinstance(model, Model):
        raise TypeError(
            "expected an aoci_gym.Model, an id such as 'AoCI-v0', or an environment made from one, "
            f"not {brief(subject)}"
        )
    return model


def observation_transforms(subject: Any) -> list[Transform]:
    """What the wrappers do to one observation, innermost first."""
    *wrappers, core = _layers(subject)
    if type(core).__name__ in _REMOTE:
        raise _refusal(core, "its wrappers are in other processes. Pass one such environment")
    transforms: list[Transform] = []
    if wrappers:
        sizes = core.observation_space.nvec.reshape(-1, core.observation_space.shape[-1])[0]
        start, corner = np.array([1, 1, 0][: len(sizes)]), sizes - 1
    for wrapper in reversed(wrappers):
        if transform := _transform(wrapper):
            # A wrapper with memory or noise answers differently for the start the second time.
            probes = (start, start, corner, start)
            _, start, corner, again = (deepcopy(transform(each)) for each in probes)
            if not data_equivalence(start, again, exact=True):
                raise _refusal(wrapper, "it maps one observation to different ones. Remove it")
            transforms.append(transform)
    return transforms


def _layers(env: Any) -> Iterator[Any]:
    """From the outermost wrapper to the environment itself."""
    while True:
        yield env
        if isinstance(env, gym.Wrapper | gym.vector.VectorWrapper):
            env = env.env
        elif _owner(env, "step_wait") and "venv" in vars(env):
            env = env.venv
        elif type(env).__name__ in _HOLDERS:
            env = env.envs[0]
        else:
            return


def _transform(wrapper: Any) -> Transform | None:
    stepper = _owner(wrapper, "step_wait") or _owner(wrapper, "step")
    if stepper in _BYSTANDERS | _HOLDERS | {"Wrapper", "VectorWrapper"}:
        return None
    if stepper == "VecNormalize":
        return wrapper.normalize_obs
    if isinstance(wrapper, gym.wrappers.NormalizeObservation) and wrapper.update_running_mean:
        raise _refusal(wrapper, "its statistics still move. Set update_running_mean = False")
    if stepper == _owner(wrapper, "reset") == "ObservationWrapper" and not isinstance(
        wrapper, gym.wrappers.AddRenderObservation
    ):
        return wrapper.observation
    raise _refusal(
        wrapper,
        "only wrappers that map each observation on its own can be scored exactly. "
        "Remove it, or score the agent with rollouts",
    )


def _owner(instance: Any, method: str) -> str | None:
    """The name of the class that defines this method. A subclass that overrides it differs."""
    return next((kind.__name__ for kind in type(instance).__mro__ if method in vars(kind)), None)


def _refusal(wrapper: Any, reason: str) -> ValueError:
    return ValueError(f"cannot reproduce the effect of {type(wrapper).__name__}: {reason}")
