"""DQN and PPO from Stable-Baselines3: their settings. Torch loads only when one is trained."""

from typing import NamedTuple

from aoci_gym.agents.ledger import Ledger


class DQNSettings(NamedTuple):
    n_envs: int = 16
    width: int = 64  # of the two hidden layers
    reward_spread: float = 0.015  # the standard deviation that rewards are scaled to
    learning_rate: float = 1e-3  # decays linearly to 0
    gamma: float = 0.96
    batch_size: int = 256
    train_freq: int = 1
    target_update_interval: int = 640
    learning_starts: int = 2000
    exploration_fraction: float = 0.3
    exploration_final_eps: float = 0.2


class PPOSettings(NamedTuple):
    n_envs: int = 16
    width: int = 64
    reward_spread: float = 0.25
    learning_rate: float = 3e-3
    gamma: float = 0.98
    gae_lambda: float = 0.8
    n_steps: int = 125
    batch_size: int = 500
    n_epochs: int = 8
    ent_coef: float = 0.01


class DefaultSettings(NamedTuple):
    """`DQN("MlpPolicy", env)` and nothing else. Its discount is spelt out for the reports."""

    gamma: float = 0.99


def learn_dqn(ledger: Ledger, settings: DQNSettings, seed: int) -> None:
    from aoci_gym.agents import sb3_training

    sb3_training.learn_tuned(
        "DQN", ledger, seed, buffer_size=min(ledger.budget, 10**6), **settings._asdict()
    )


def learn_ppo(ledger: Ledger, settings: PPOSettings, seed: int) -> None:
    from aoci_gym.agents import sb3_training

    sb3_training.learn_tuned("PPO", ledger, seed, **settings._asdict())


def learn_default_dqn(ledger: Ledger, settings: DefaultSettings, seed: int) -> None:
    from aoci_gym.agents import sb3_training

    sb3_training.learn(
        "DQN", ledger, seed, sb3_training.CountedVecEnv(ledger, 1), **settings._asdict()
    )
