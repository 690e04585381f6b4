"""The environment on which the tuned DQN and PPO train."""

from typing import Any

import numpy as np
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper
from stable_baselines3.common.vec_env.base_vec_env import VecEnvStepReturn

from aoci_gym.agents.deep.rewards import RewardScaler
from aoci_gym.agents.experience import Experience, Transitions
from aoci_gym.envs.features import LadderEncoder


class VecLadderFeatures(VecEnvWrapper):
    """Encodes observations as `LadderFeatures` does, and scales rewards.

    It also records each step in `experience`, before either is changed.
    """

    def __init__(self, venv: VecEnv, experience: Experience, scaler: RewardScaler) -> None:
        self.experience = experience
        self.scaler = scaler
        self.ladder = LadderEncoder(experience.table_shape)
        super().__init__(venv, self.ladder.space)

    def __reduce__(self) -> tuple[Any, ...]:
        """Lets a `Run` be pickled, by leaving out SB3's copy of the members of this class."""
        state = {key: value for key, value in vars(self).items() if key != "class_attributes"}
        return VecLadderFeatures, (self.venv, self.experience, self.scaler), state

    def reset(self) -> np.ndarray:
        self._observations = np.array(self.venv.reset())
        return self.ladder.encode(self._observations)

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions
        self.venv.step_async(actions)

    def step_wait(self) -> VecEnvStepReturn:
        observations, rewards, dones, infos = self.venv.step_wait()
        # A copy whose episode ended has been reset, so its true next observation is in its info.
        next_observations = np.array(observations)
        for index in np.flatnonzero(dones):
            next_observations[index] = infos[index]["terminal_observation"]
            infos[index]["terminal_observation"] = self.ladder.encode(next_observations[index])
        self.experience.record(
            Transitions(self._observations, self._actions, rewards, next_observations)
        )
        self._observations = np.array(observations)
        return self.ladder.encode(self._observations), self.scaler(rewards), dones, infos
