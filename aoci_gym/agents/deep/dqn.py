"""Stable-Baselines3's DQN for one sensor: tuned, and as it comes."""

from stable_baselines3 import DQN
from stable_baselines3.common.buffers import NStepReplayBuffer

from aoci_gym.agents.deep.checkpoints import SubmitPolicyCallback
from aoci_gym.agents.deep.feature_env import VecLadderFeatures
from aoci_gym.agents.deep.rewards import FixedRewardScaler
from aoci_gym.agents.deep.sb3_training import attach_reward_scale, sb3_keywords, train_sb3_agent
from aoci_gym.agents.deep.settings import MAX_BUFFER_SIZE, DefaultDQNSettings, SensorDQNSettings
from aoci_gym.agents.experience import Experience
from aoci_gym.agents.sb3_parts import DuelingPolicy, MostlyIdle
from aoci_gym.agents.task import TrainingTask


def learn(task: TrainingTask, settings: SensorDQNSettings, seed: int) -> DQN:
    """Returns a trained dueling DQN, which observes `LadderFeatures`."""
    experience = Experience.empty(task.axes, task.table_shape)
    # The rewards in the replay buffer must keep their meaning, so their scale is soon fixed.
    scaler = FixedRewardScaler(settings.reward_spread)
    env = VecLadderFeatures(task.make_vec_env(settings.n_envs), experience, scaler)
    env.action_space = MostlyIdle(settings.update_share)

    keywords = sb3_keywords(settings)
    keywords["buffer_size"] = min(task.budget, MAX_BUFFER_SIZE)
    # If DQN itself were given `n_steps`, SB3 would warn whenever the agent is loaded.
    del keywords["n_steps"]
    keywords["replay_buffer_class"] = NStepReplayBuffer
    keywords["replay_buffer_kwargs"] = {"n_steps": settings.n_steps, "gamma": settings.gamma}

    callback = SubmitPolicyCallback(task, env.ladder.encode, experience)
    agent = train_sb3_agent(DQN, env, task.budget, seed, callback, DuelingPolicy, **keywords)
    attach_reward_scale(agent, scaler)
    return agent


def learn_with_defaults(task: TrainingTask, settings: DefaultDQNSettings, seed: int) -> DQN:
    """Returns a trained `DQN("MlpPolicy", env)`, which observes the ages as they are."""
    env = task.make_vec_env(1)
    callback = SubmitPolicyCallback(task)
    return train_sb3_agent(DQN, env, task.budget, seed, callback, gamma=settings.gamma)
