"""Train Stable-Baselines3's PPO or DQN to schedule a network, and score it against the bound.

    python train/network.py --algorithm ppo --sensors 4

Copy this file and change it: it uses public names only. It needs the deep extra.
"""

from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Annotated, Literal

import gymnasium as gym
from cyclopts import App, Parameter
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.utils import LinearSchedule
from stable_baselines3.common.vec_env import DummyVecEnv

from aoci_gym.network import Network, score


@dataclass(frozen=True)
class Settings:
    algorithm: Literal["ppo", "dqn"] = "ppo"
    """DQN takes one channel only."""
    sensors: int = 4
    """The four default kinds are repeated in turn."""
    channels: int = 1
    """How many sensors may send at once."""
    steps: int = 400_000
    """The slots to learn from."""
    gamma: float = 0.9
    """The discount. The task has none, but a near horizon is learned far sooner."""
    score_steps: int = 20_000
    """The slots over which each scheduler is scored."""
    seed: int = 0
    """Seeds the environments and the learner."""
    out: Path = Path("results/network")
    """The folder for the agent."""
    tensorboard: Path | None = None
    """A folder in which to log the losses and the returns. It needs the tensorboard package."""


def random_scheduling_cost(network: Network, seed: int, slots: int = 100) -> float:
    """Returns the mean cost of a few slots with random actions."""
    env = gym.make("AoCINetworkBox-v0", **network.keywords())
    env.reset(seed=seed)
    env.action_space.seed(seed)
    total_cost = 0.0
    for _ in range(slots):
        _, reward, _, _, _ = env.step(env.action_space.sample())
        total_cost -= float(reward)
    return total_cost / slots


def make_envs(network: Network, settings: Settings, copies: int = 16) -> DummyVecEnv:
    """Returns copies of the environment with rewards near 0, which suit a small neural network."""
    typical_cost = random_scheduling_cost(network, settings.seed)
    spread = 0.5 if settings.algorithm == "ppo" else 0.05

    def make_env() -> gym.Env:
        env = Monitor(gym.make("AoCINetworkBox-v0", **network.keywords()))
        return gym.wrappers.TransformReward(
            env, lambda reward: spread * (1 + float(reward) / typical_cost)
        )

    return DummyVecEnv([make_env] * copies)


def make_agent(envs: DummyVecEnv, settings: Settings) -> PPO | DQN:
    """Returns an untrained agent."""
    tensorboard_log = str(settings.tensorboard) if settings.tensorboard else None
    if settings.algorithm == "ppo":
        return PPO(
            "MlpPolicy",
            envs,
            learning_rate=LinearSchedule(3e-3, 0, end_fraction=1),
            n_steps=125,
            batch_size=500,
            n_epochs=8,
            gamma=settings.gamma,
            gae_lambda=0.8,
            ent_coef=0.01,
            tensorboard_log=tensorboard_log,
            seed=settings.seed,
            device="cpu",
        )
    return DQN(
        "MlpPolicy",
        envs,
        learning_rate=LinearSchedule(1e-3, 0, end_fraction=1),
        buffer_size=min(settings.steps, 200_000),
        learning_starts=2000,
        batch_size=256,
        gamma=settings.gamma,
        train_freq=1,
        target_update_interval=640,
        exploration_fraction=0.3,
        exploration_final_eps=0.2,
        tensorboard_log=tensorboard_log,
        seed=settings.seed,
        device="cpu",
    )


def main(*, settings: Annotated[Settings, Parameter(name="*")] = Settings()) -> None:
    """Train a deep learner on the joint problem, and compare it with the named schedulers."""
    default_sensors = Network().sensors
    sensors = list(islice(cycle(default_sensors), settings.sensors))
    network = Network(sensors, settings.channels)
    settings.out.mkdir(parents=True, exist_ok=True)

    agent = make_agent(make_envs(network, settings), settings)
    agent.learn(settings.steps)
    path = settings.out / f"{settings.algorithm}.zip"
    agent.save(path)

    schedulers: dict[str, PPO | DQN | str] = {
        settings.algorithm: agent,
        "whittle": "whittle",
        "max-aoi": "max-aoi",
    }
    for name, scheduler in schedulers.items():
        result = score(network, scheduler, settings.score_steps)
        print(f"{name}: cost {result.average_cost:.3f}, {result.excess:.1%} above the bound")
    print(f"Wrote {path}")


if __name__ == "__main__":
    App(default_command=main)()
