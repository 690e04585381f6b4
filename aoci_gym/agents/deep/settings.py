"""The settings of the deep learners. This module does not import torch."""

from dataclasses import dataclass

from aoci_gym.agents.learner_settings import Settings, setting

MAX_BUFFER_SIZE = 10**6
MAX_WIDTH = 4096

_MAX_BATCH_SIZE = 2**16


@dataclass(frozen=True, eq=False)
class DeepSettings(Settings):
    """The settings that every tuned deep learner has."""

    n_envs: int = setting(32, 1, 1024, "The copies of the environment that step together")
    width: int = setting(64, 1, MAX_WIDTH, "The units in each of the two hidden layers")


@dataclass(frozen=True, eq=False)
class DQNSettings(DeepSettings):
    """The settings that DQN has for one sensor and for a network alike."""

    reward_spread: float = setting(0.015, 1e-6, 1000, "The standard deviation given to rewards")
    learning_rate: float = setting(1e-3, 1e-9, 1, "Adam's step size, which falls linearly to 0")
    gamma: float = setting(0.98, 0, 1, "The discount")
    batch_size: int = setting(256, 1, _MAX_BATCH_SIZE, "The transitions in a gradient step")
    n_steps: int = setting(1, 1, 1000, "The rewards in a target, before it bootstraps")
    train_freq: int = setting(1, 1, 10**4, "The steps of each copy between gradient steps")
    target_update_interval: int = setting(
        640, 1, 10**7, "The steps between updates of the target network"
    )
    learning_starts: int = setting(3200, 0, 10**7, "The random steps before any learning")
    exploration_fraction: float = setting(0.1, 1e-6, 1, "The share of training in which ε falls")
    exploration_final_eps: float = setting(0.3, 0, 1, "The final ε, the chance of a random action")


@dataclass(frozen=True, eq=False)
class SensorDQNSettings(DQNSettings):
    """SB3's DQN on `LadderFeatures`, with standardised rewards and a dueling network."""

    update_share: float = setting(0.1, 0, 1, "The share of random actions that are updates")


@dataclass(frozen=True, eq=False)
class RVIDQNSettings(DeepSettings):
    """DQN for the average reward. `rvi_dqn.py` states its target."""

    reward_spread: float = setting(0.015, 1e-6, 1000, "The standard deviation given to rewards")
    learning_rate: float = setting(1e-3, 1e-9, 1, "Adam's step size, which falls linearly by 70%")
    weight_decay: float = setting(3e-6, 0, 1, "Adam's L2 penalty on the weights")
    batch_size: int = setting(256, 1, _MAX_BATCH_SIZE, "The transitions in a gradient step")
    reference: float = setting(
        0.1, 1e-6, 1, "The average reward is taken to be this times the next states' mean value"
    )
    target_rate: float = setting(0.2, 1e-6, 1, "How far the target network follows in a step")
    average_window: float = setting(
        0.2, 0, 1, "The agent averages the weights over about this share of the steps so far"
    )
    learning_starts: int = setting(3200, 1, 10**7, "The random steps before any learning")
    epsilon: float = setting(0.2, 0, 1, "The chance of a random action after those")
    update_share: float = setting(0.2, 0, 1, "The share of random actions that are updates")
    hold_tail: float = setting(0.4, 0, 1, "A random idle lasts u^-hold_tail slots, u uniform")
    parity: int = setting(1, 0, 1, "1 to show the network whether the AoI is odd, and 0 not to")
    one_hot_aois: int = setting(64, 16, 2000, "Each AoI up to this has a feature of its own")


@dataclass(frozen=True, eq=False)
class PPOSettings(DeepSettings):
    """SB3's PPO on `LadderFeatures`, with standardised returns."""

    n_envs: int = setting(64, 1, 1024, "The copies of the environment that step together")
    reward_spread: float = setting(1, 1e-6, 1000, "The standard deviation given to returns")
    learning_rate: float = setting(2e-3, 1e-9, 1, "Adam's step size, which falls linearly to 0")
    gamma: float = setting(0.99, 0, 1, "The discount")
    gae_lambda: float = setting(0.85, 0, 1, "The λ of generalised advantage estimation")
    n_steps: int = setting(32, 2, MAX_BUFFER_SIZE, "The steps of each copy in a rollout")
    batch_size: int = setting(512, 2, _MAX_BATCH_SIZE, "The transitions in a gradient step")
    n_epochs: int = setting(4, 1, 1000, "The passes over each rollout")
    ent_coef: float = setting(0.05, 0, 10, "The entropy bonus's weight, which falls to 0")

    def __post_init__(self) -> None:
        super().__post_init__()
        rollout = self.n_envs * self.n_steps
        if not self.batch_size <= rollout <= MAX_BUFFER_SIZE:
            raise ValueError(
                f"a rollout, n_envs × n_steps, must hold from batch_size ({self.batch_size:,}) to "
                f"{MAX_BUFFER_SIZE:,} steps, not {rollout:,}: change one of the three"
            )


@dataclass(frozen=True, eq=False)
class DefaultDQNSettings(Settings):
    """`DQN("MlpPolicy", env)` and nothing else: no features, no scaling, no trap guard."""

    gamma: float = setting(0.99, 0, 1, "The discount")
