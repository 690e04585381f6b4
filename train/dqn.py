"""Stable-Baselines3's DQN, from the first step to the exact score. Copy it, and make it yours.

    python train/dqn.py --env AoCI-Walk4-v0 --gamma 0.9

It needs the deep extra.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import torch
from cyclopts import App, Parameter
from rich.progress import Progress
from stable_baselines3 import DQN
from stable_baselines3.common.vec_env import DummyVecEnv

import aoci_gym
from aoci_gym.wrappers import LadderFeatures


@dataclass(frozen=True)
class Settings:
    env: str = "AoCI-v0"
    """The scenario's id."""
    steps: int = 200_000
    """The length of training."""
    seed: int = 0
    """Seeds the environments and the network."""
    gamma: float = 0.97
    """The discount."""
    n_envs: int = 40
    """The copies of the environment that step together."""
    width: int = 64
    """The units in each of the two hidden layers."""
    reward_spread: float = 0.1
    """The standard deviation that rewards are scaled to."""
    learning_rate: float = 1e-3
    """Adam's. It falls to 0 as a cube, since close action values need a calm ending."""
    batch_size: int = 256
    """The transitions in a gradient step."""
    target_update_interval: int = 1000
    """The steps between target networks."""
    learning_starts: int = 2000
    """The random steps before any learning."""
    exploration_fraction: float = 0.3
    """The share of training in which the chance of a random action falls."""
    exploration_final_eps: float = 0.4
    """That chance afterwards."""
    out: Path = Path("results/dqn")
    """The folder for the network, the policy and its figure."""


DEFAULTS = Settings()


def main(*, settings: Annotated[Settings, Parameter(name="*")] = Settings()) -> None:
    """Train DQN, and compare its policy with the optimal one."""
    env = gym.make(settings.env)
    features = LadderFeatures(env)
    settings.out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # the quickest for so small a network, and one seed gives one result

    # A network learns best from small rewards around 0. One random episode shows their scale.
    env.reset(seed=settings.seed)
    actions = np.random.default_rng([settings.seed, 1]).integers(2, size=1000)
    rewards = np.array([env.step(action)[1] for action in actions])
    shift, scale = rewards.mean(), settings.reward_spread / max(rewards.std(), 1)

    aois_met = set()

    def note_aoi(observation: np.ndarray) -> np.ndarray:
        aois_met.add(int(observation[1]))
        return observation

    def make_env() -> gym.Env:
        copy: gym.Env = gym.wrappers.TransformObservation(gym.make(settings.env), note_aoi, None)
        copy = gym.wrappers.TransformReward(copy, lambda reward: (reward - shift) * scale)
        return LadderFeatures(copy)

    agent = DQN(
        "MlpPolicy",
        DummyVecEnv([make_env] * settings.n_envs),
        gamma=settings.gamma,
        learning_rate=lambda remaining: settings.learning_rate * max(remaining, 0) ** 3,
        buffer_size=min(settings.steps, 1_000_000),
        batch_size=settings.batch_size,
        train_freq=1,
        target_update_interval=settings.target_update_interval,
        learning_starts=settings.learning_starts,
        exploration_fraction=settings.exploration_fraction,
        exploration_final_eps=settings.exploration_final_eps,
        policy_kwargs={"net_arch": [settings.width] * 2, "optimizer_kwargs": {"fused": True}},
        seed=settings.seed,
        device="cpu",
    )
    with Progress() as bar:
        task = bar.add_task("Training", total=settings.steps)

        def keep_going(*_: object) -> bool:
            bar.update(task, completed=agent.num_timesteps)
            return True

        agent.learn(settings.steps, callback=keep_going)
    agent.save(settings.out / "agent.zip")

    # Ask the network about every state. It extrapolates badly to ages that it never met, and if it
    # idled in the corner of the caps it would idle for ever. So there, update whatever it says.
    model = aoci_gym.scenarios.model(settings.env)
    states, updates = model.states(), np.zeros(model.table_shape, dtype=bool)
    seen = np.array([features.observation(state) for state in states])
    updates[tuple(states.T)] = agent.predict(seen, deterministic=True)[0]
    updates[:, max(aois_met) + 1 :] = updates[-1, -1] = True
    learned = aoci_gym.Policy(updates)
    learned.save(settings.out / "policy.json")

    figure, panels = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    policies = {"optimal": aoci_gym.solve(env).policy, "learned": learned}
    for axes, (name, policy) in zip(panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(env, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        cost, rate = score.average_cost, score.update_rate
        print(f"{name}: cost {cost:.4f}, update rate {rate:.3f}, gap {gap}")
        aoci_gym.plots.policy_map(policy, env, axes).set_title(f"{name}: gap {gap}")
    figure.suptitle("Blue updates and grey idles. Marks show where that is not optimal.")
    figure.savefig(settings.out / "policies.png")
    print(f"Wrote agent.zip, policy.json and policies.png in {settings.out}")


if __name__ == "__main__":
    App(default_command=main)()
