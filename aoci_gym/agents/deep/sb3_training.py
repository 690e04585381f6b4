"""How Stable-Baselines3's agents are fed, trained and checkpointed."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.buffers import NStepReplayBuffer
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.policies import BasePolicy
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from aoci_gym._util.global_rng import preserve_global_rng
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.sb3_parts import (
    DuelingPolicy,
    FadingEntropy,
    MostlyIdle,
    PatientPolicy,
    ReturnScaler,
)
from aoci_gym.agents.trap_guard import Experience, apply_trap_guard
from aoci_gym.envs.features import LadderEncoder
from aoci_gym.process.slot import context_index
from aoci_gym.sb3 import AoCIVecEnv

_BATCH = 2048  # of states put to a network at once
_CALIBRATION_REWARDS = 1600


def learn_tuned(
    algorithm: str,
    recorder: TrainingRecorder,
    seed: int,
    n_envs: int,
    width: int,
    reward_spread: float,
    learning_rate: float,
    **settings: Any,
) -> Any:
    scaler: Standardiser | ReturnScaler
    policy: type[BasePolicy]
    if algorithm == "DQN":
        # Stored rewards must keep their meaning, so their scale is soon fixed.
        scaler, policy, callbacks = Standardiser(reward_spread), DuelingPolicy, []
        # Given `n_steps` itself, SB3 would warn of it whenever the agent is loaded.
        targets = {"n_steps": settings.pop("n_steps"), "gamma": settings["gamma"]}
        settings |= {"replay_buffer_class": NStepReplayBuffer, "replay_buffer_kwargs": targets}
    else:
        scaler = ReturnScaler(reward_spread, settings["gamma"])
        policy, callbacks = PatientPolicy, [FadingEntropy(settings["ent_coef"])]
    env = _Prepared(CountedVecEnv(recorder, n_envs), scaler)
    if "update_share" in settings:
        env.action_space = MostlyIdle(settings.pop("update_share"))
    settings |= {"policy": policy, **tuned(width, learning_rate)}
    agent = fit(
        algorithm, env, recorder.budget, seed, [_Checkpoints(recorder), *callbacks], **settings
    )
    # Saved with the agent, so that it can train on in any environment with the rewards it knows.
    agent.reward_shift, agent.reward_scale = scaler.shift, scaler.scale
    return agent


def tuned(width: int, learning_rate: float) -> dict[str, Any]:
    """Two of our settings, as SB3's keywords."""
    return {
        "learning_rate": LinearSchedule(learning_rate, 0, end_fraction=1),
        "policy_kwargs": {"net_arch": [width, width], "optimizer_kwargs": {"fused": True}},
    }


def learn(
    algorithm: str, recorder: TrainingRecorder, seed: int, env: VecEnv, **settings: Any
) -> Any:
    return fit(algorithm, env, recorder.budget, seed, _Checkpoints(recorder), **settings)


def fit(algorithm: str, env: VecEnv, steps: int, seed: int, callback: Any, **settings: Any) -> Any:
    with _isolated():
        kind = getattr(stable_baselines3, algorithm)
        agent = kind(env=env, seed=seed, device="cpu", **{"policy": "MlpPolicy"} | settings)
        agent.set_logger(Logger(None, []))  # the default one leaves a folder behind
        return agent.learn(steps, callback=callback)


class Standardiser:
    """Standardises rewards by the first few seen, and by the same figures ever after."""

    def __init__(self, spread: float) -> None:
        self._spread = spread
        self._rewards: list[float] = []

    def __call__(self, rewards: np.ndarray) -> np.ndarray:
        if len(self._rewards) < _CALIBRATION_REWARDS:
            self._rewards += rewards.tolist()
            self.shift = float(np.mean(self._rewards))
            self.scale = self._spread / (float(np.std(self._rewards)) or 1)
        return (rewards.astype(float) - self.shift) * self.scale


class CountedVecEnv(AoCIVecEnv):
    def __init__(self, recorder: TrainingRecorder, num_envs: int) -> None:
        super().__init__(recorder.model, num_envs)
        self._visits: np.ndarray = recorder.visits

    def step_async(self, actions: np.ndarray) -> None:
        law, visits = self.batch.law, self._visits
        states: list[Any] = self.batch.states.T.tolist()
        for state, action in zip(states, actions.tolist(), strict=True):
            visits[context_index(law, state, len(visits)), state[0], state[1], action] += 1
        super().step_async(actions)


class _Prepared(VecEnvWrapper):
    """Features and rewards that suit a small network, from the spaces and observed data alone."""

    def __init__(self, venv: AoCIVecEnv, scaler: Standardiser | ReturnScaler) -> None:
        sizes = venv.model.table_shape
        self.ladder, self.seen = LadderEncoder(sizes), Experience.blank(venv.model.axes, sizes)
        self._scaler = scaler
        super().__init__(venv, self.ladder.space)

    def __reduce__(self) -> tuple[Any, ...]:
        """So that a `Run` can be pickled. SB3's wrappers keep a copy of their class's members."""
        state = {key: value for key, value in vars(self).items() if key != "class_attributes"}
        return _Prepared, (self.venv, self._scaler), state

    def reset(self) -> np.ndarray:
        self._observations = np.array(self.venv.reset())
        return self.ladder.encode(self._observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions
        self.venv.step_async(actions)

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, dones, infos = self.venv.step_wait()
        after = np.array(observations)
        for index in np.flatnonzero(dones):
            after[index] = infos[index]["terminal_observation"]
            infos[index]["terminal_observation"] = self.ladder.encode(after[index])
        self.seen.note(self._observations, self._actions, rewards, after)
        self._observations = np.array(observations)
        return self.ladder.encode(self._observations), self._scaler(rewards), dones, infos


class _Checkpoints(BaseCallback):
    def __init__(self, recorder: TrainingRecorder) -> None:
        super().__init__()
        self._ledger, self._due = recorder, recorder.checkpoints()[:-1]

    def _on_step(self) -> bool:
        if self._due and self.num_timesteps >= self._due[0]:
            self._due = [step for step in self._due if step > self.num_timesteps]
            self._hand_in()
        return True

    def _on_training_end(self) -> None:
        self._hand_in()

    def _hand_in(self) -> None:
        env, model = self.training_env, self._ledger.model
        states, table = model.states(), np.zeros(model.table_shape, dtype=bool)
        for batch in np.split(states, range(_BATCH, len(states), _BATCH)):
            seen = env.ladder.encode(batch) if isinstance(env, _Prepared) else batch
            table[tuple(batch.T)] = self.model.predict(seen, deterministic=True)[0]
        self._ledger.record_checkpoint(
            apply_trap_guard(table, env.seen) if isinstance(env, _Prepared) else table
        )


@contextmanager
def _isolated() -> Iterator[None]:
    """One thread, so that a seed gives one result on any number of cores. SB3 seeds the global
    generators, so the caller gets theirs back afterwards."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with preserve_global_rng():
            yield
    finally:
        torch.set_num_threads(threads)
