"""Stable-Baselines3's PPO for one sensor."""

from typing import cast

from stable_baselines3 import PPO
from stable_baselines3.common.callbacks import BaseCallback

from aoci_gym.agents.deep.checkpoints import SubmitPolicyCallback
from aoci_gym.agents.deep.feature_env import VecLadderFeatures
from aoci_gym.agents.deep.rewards import RunningReturnScaler
from aoci_gym.agents.deep.sb3_training import attach_reward_scale, sb3_keywords, train_sb3_agent
from aoci_gym.agents.deep.settings import PPOSettings
from aoci_gym.agents.experience import Experience
from aoci_gym.agents.sb3_parts import PatientPolicy
from aoci_gym.agents.task import TrainingTask


def learn(task: TrainingTask, settings: PPOSettings, seed: int) -> PPO:
    """Returns a trained PPO, which observes `LadderFeatures`."""
    experience = Experience.empty(task.axes, task.table_shape)
    scaler = RunningReturnScaler(settings.reward_spread, settings.gamma)
    env = VecLadderFeatures(task.make_vec_env(settings.n_envs), experience, scaler)
    callbacks = [
        SubmitPolicyCallback(task, env.ladder.encode, experience),
        _EntropyDecayCallback(settings.ent_coef),
    ]
    keywords = sb3_keywords(settings)
    agent = train_sb3_agent(PPO, env, task.budget, seed, callbacks, PatientPolicy, **keywords)
    attach_reward_scale(agent, scaler)
    return agent


class _EntropyDecayCallback(BaseCallback):
    """Lowers the entropy bonus quadratically to 0, since it is the greedy policy that is scored."""

    def __init__(self, initial_weight: float) -> None:
        super().__init__()
        self._initial_weight = initial_weight

    def _on_rollout_start(self) -> None:
        remaining = 1 - self.model.num_timesteps / self.locals["total_timesteps"]
        cast(PPO, self.model).ent_coef = self._initial_weight * remaining**2

    def _on_step(self) -> bool:
        return True
