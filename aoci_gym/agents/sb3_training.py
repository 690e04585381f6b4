"""How Stable-Baselines3's agents are fed, trained and checkpointed."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gymnasium as gym
import numpy as np
import stable_baselines3
import torch
from stable_baselines3.common.callbacks import BaseCallback
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from aoci_gym.agents.ledger import Ledger
from aoci_gym.sb3 import AoCIVecEnv

_RUNGS = 24
_EXACT_AOIS = 16
_CALIBRATION_REWARDS = 1600


def learn_tuned(
    algorithm: str,
    ledger: Ledger,
    seed: int,
    n_envs: int,
    width: int,
    reward_spread: float,
    learning_rate: float,
    **settings: Any,
) -> None:
    learn(
        algorithm,
        ledger,
        seed,
        _Prepared(CountedVecEnv(ledger, n_envs), reward_spread),
        learning_rate=lambda remaining: learning_rate * max(remaining, 0),
        policy_kwargs={"net_arch": [width, width], "optimizer_kwargs": {"fused": True}},
        **settings,
    )


def learn(algorithm: str, ledger: Ledger, seed: int, env: VecEnv, **settings: Any) -> None:
    with _isolated():
        kind = getattr(stable_baselines3, algorithm)
        agent = kind("MlpPolicy", env, seed=seed, device="cpu", **settings)
        agent.set_logger(Logger(None, []))  # the default one leaves a folder behind
        agent.learn(ledger.budget, callback=_Checkpoints(ledger))


class CountedVecEnv(AoCIVecEnv):
    def __init__(self, ledger: Ledger, num_envs: int) -> None:
        super().__init__(ledger.model, num_envs)
        self._visits = ledger.visits

    def step_async(self, actions: np.ndarray) -> None:
        aoci, aoi, received, _ = self.batch.states
        np.add.at(self._visits, (received.clip(max=len(self._visits) - 1), aoci, aoi, actions), 1)
        super().step_async(actions)


class _Prepared(VecEnvWrapper):
    """Features and rewards that suit a small network, from the spaces and observed data alone.

    Each age climbs a ladder of geometrically spaced rungs, so that what is learned at one age
    carries to its neighbours. Small AoIs are also one-hot, since p_r(δ) may jump between them.
    Rewards are standardised by the first few seen, and by the same figures ever after.
    """

    def __init__(self, venv: AoCIVecEnv, reward_spread: float) -> None:
        self._spread = reward_spread
        aocis, aois, *contents = venv.model.table_shape
        one_hot = np.eye(aois, _EXACT_AOIS, -1)
        self._codes = [_ladder(aocis), np.hstack([_ladder(aois), one_hot]), *map(np.eye, contents)]
        self._codes = [code.astype(np.float32) for code in self._codes]
        width = sum(code.shape[1] for code in self._codes)
        self._rewards: list[float] = []
        super().__init__(venv, gym.spaces.Box(0, 1, (width,)))

    def encode(self, observations: np.ndarray) -> np.ndarray:
        parts = [code[observations[..., axis]] for axis, code in enumerate(self._codes)]
        return np.concatenate(parts, axis=-1)

    def reset(self) -> np.ndarray:
        return self.encode(np.asarray(self.venv.reset()))

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict[str, Any]]]:
        observations, rewards, dones, infos = self.venv.step_wait()
        if len(self._rewards) < _CALIBRATION_REWARDS:
            self._rewards += rewards.tolist()
            self._shift, self._scale = np.mean(self._rewards), np.std(self._rewards).clip(1)
        for index in np.flatnonzero(dones):
            infos[index]["terminal_observation"] = self.encode(infos[index]["terminal_observation"])
        rewards = (rewards - self._shift) * (self._spread / self._scale)
        return self.encode(np.asarray(observations)), rewards, dones, infos


def _ladder(size: int) -> np.ndarray:
    """Row n: how far the age n has climbed from each rung to the next."""
    rungs = np.unique(np.geomspace(1, max(size - 1, 2), _RUNGS).round())
    return np.clip((np.arange(size)[:, None] - rungs[:-1]) / np.diff(rungs), 0, 1)


class _Checkpoints(BaseCallback):
    def __init__(self, ledger: Ledger) -> None:
        super().__init__()
        self._ledger, self._due = ledger, ledger.checkpoints()[:-1]

    def _on_step(self) -> bool:
        if self._due and self.num_timesteps >= self._due[0]:
            self._due = [step for step in self._due if step > self.num_timesteps]
            self._ledger.hand_in(self)
        return True

    def _on_training_end(self) -> None:
        self._ledger.hand_in(self)

    def predict(self, observations: np.ndarray, deterministic: bool) -> Any:
        env = self.training_env
        seen = env.encode(observations) if isinstance(env, _Prepared) else observations
        return self.model.predict(seen, deterministic=deterministic)


@contextmanager
def _isolated() -> Iterator[None]:
    """One thread, so that a seed gives one result on any number of cores. SB3 seeds the global
    generators, so the caller gets theirs back afterwards."""
    threads = torch.get_num_threads()
    python_state, numpy_state = random.getstate(), np.random.get_state()  # noqa: NPY002
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            yield
    finally:
        torch.set_num_threads(threads)
        random.setstate(python_state)
        np.random.set_state(numpy_state)  # noqa: NPY002
