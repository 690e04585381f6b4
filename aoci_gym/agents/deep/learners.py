"""DQN and PPO from Stable-Baselines3: their settings. Torch loads only when one is trained."""

from dataclasses import dataclass
from typing import Any

from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.recorder import TrainingRecorder

_MAX_BUFFER = 10**6
_MAX_BATCH = 2**16


@dataclass(frozen=True, eq=False)
class _Network(Settings):
    n_envs: int = setting(32, 1, 1024, "The copies of the environment that step together")
    width: int = setting(64, 1, 4096, "The units in each of the two hidden layers")


@dataclass(frozen=True, eq=False)
class DQN(_Network):
    """What DQN takes for one sensor and for a network alike."""

    reward_spread: float = setting(0.015, 1e-6, 1000, "The standard deviation given to rewards")
    learning_rate: float = setting(1e-3, 1e-9, 1, "Adam's, which falls linearly to 0")
    gamma: float = setting(0.98, 0, 1, "The discount")
    batch_size: int = setting(256, 1, _MAX_BATCH, "The transitions in a gradient step")
    n_steps: int = setting(1, 1, 1000, "The rewards in a target, before it bootstraps")
    train_freq: int = setting(1, 1, 10**4, "The steps of each copy between gradient steps")
    target_update_interval: int = setting(640, 1, 10**7, "The steps between target networks")
    learning_starts: int = setting(3200, 0, 10**7, "The random steps before any learning")
    exploration_fraction: float = setting(0.1, 1e-6, 1, "The share of training in which ε falls")
    exploration_final_eps: float = setting(0.3, 0, 1, "ε, the chance of a random action, after it")


@dataclass(frozen=True, eq=False)
class SensorDQN(DQN):
    """SB3's DQN on `LadderFeatures`, with standardised rewards and a dueling network."""

    update_share: float = setting(0.1, 0, 1, "The share of random actions that are updates")


@dataclass(frozen=True, eq=False)
class PPO(_Network):
    """SB3's PPO on `LadderFeatures`, with standardised returns."""

    n_envs: int = setting(64, 1, 1024, "The copies of the environment that step together")
    reward_spread: float = setting(1, 1e-6, 1000, "The standard deviation given to returns")
    learning_rate: float = setting(2e-3, 1e-9, 1, "Adam's, which falls linearly to 0")
    gamma: float = setting(0.99, 0, 1, "The discount")
    gae_lambda: float = setting(0.85, 0, 1, "The λ of generalised advantage estimation")
    n_steps: int = setting(32, 2, _MAX_BUFFER, "The steps of each copy in a rollout")
    batch_size: int = setting(512, 2, _MAX_BATCH, "The transitions in a gradient step")
    n_epochs: int = setting(4, 1, 1000, "The passes over each rollout")
    ent_coef: float = setting(0.05, 0, 10, "The entropy bonus's weight, which falls to 0")

    def __post_init__(self) -> None:
        super().__post_init__()
        rollout = self.n_envs * self.n_steps
        if not self.batch_size <= rollout <= _MAX_BUFFER:
            raise ValueError(
                f"a rollout, n_envs × n_steps, must hold from batch_size ({self.batch_size:,}) to "
                f"{_MAX_BUFFER:,} steps, not {rollout:,}: change one of the three"
            )


@dataclass(frozen=True, eq=False)
class DefaultDQN(Settings):
    """`DQN("MlpPolicy", env)` and nothing else: no features, no scaling, no rule against traps."""

    gamma: float = setting(0.99, 0, 1, "The discount")


def learn_dqn(recorder: TrainingRecorder, settings: SensorDQN, seed: int) -> Any:
    from aoci_gym.agents.deep import sb3_training

    buffer_size = min(recorder.budget, _MAX_BUFFER)
    return sb3_training.learn_tuned("DQN", recorder, seed, buffer_size=buffer_size, **settings)


def learn_ppo(recorder: TrainingRecorder, settings: PPO, seed: int) -> Any:
    from aoci_gym.agents.deep import sb3_training

    return sb3_training.learn_tuned("PPO", recorder, seed, **settings)


def learn_default_dqn(recorder: TrainingRecorder, settings: DefaultDQN, seed: int) -> Any:
    from aoci_gym.agents.deep import sb3_training

    env = sb3_training.CountedVecEnv(recorder, 1)
    return sb3_training.learn("DQN", recorder, seed, env, **settings)
