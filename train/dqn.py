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
from stable_baselines3.common.callbacks import BaseCallback, ConvertCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv

import aoci_gym
from aoci_gym.sb3 import GapCallback
from aoci_gym.wrappers import LadderFeatures


@dataclass(frozen=True)
class Settings:
    env: str = "AoCI-v0"
    """The scenario's id, plain or Box. The network sees the Box id's features either way."""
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
    """Adam's step size. It falls to 0 as a cube, since close action values need a calm ending."""
    batch_size: int = 256
    """The transitions in a gradient step."""
    target_update_interval: int = 1000
    """The steps between updates of the target network."""
    learning_starts: int = 2000
    """The random steps before any learning."""
    exploration_fraction: float = 0.3
    """The share of training in which the chance of a random action falls."""
    exploration_final_eps: float = 0.4
    """The chance of a random action after that."""
    out: Path = Path("results/dqn")
    """The folder for the network, the policy and its figure."""
    tensorboard: Path | None = None
    """A folder in which to log the loss and the exact gap. It needs the tensorboard package."""


def make_plain_env(model: aoci_gym.Model) -> gym.Env:
    """Returns an environment of this model whose observations are whole ages."""
    return gym.make("AoCI-v0", **model.keywords())


def reward_shift_and_scale(model: aoci_gym.Model, settings: Settings) -> tuple[float, float]:
    """Returns what makes (reward - shift) * scale small and centred, as a network learns best.

    It measures the rewards of one random episode.
    """
    env = make_plain_env(model)
    env.reset(seed=settings.seed)
    rewards = []
    for action in np.random.default_rng([settings.seed, 1]).integers(2, size=1000):
        _, reward, _, _, _ = env.step(action)
        rewards.append(float(reward))
    return float(np.mean(rewards)), settings.reward_spread / max(float(np.std(rewards)), 1)


def learn(model: aoci_gym.Model, settings: Settings) -> tuple[DQN, int]:
    """Returns the trained agent, and the oldest AoI that it saw."""
    shift, scale = reward_shift_and_scale(model, settings)
    aois_seen = set()

    def record_aoi(observation: np.ndarray) -> np.ndarray:
        aoi = int(observation[1])
        aois_seen.add(aoi)
        return observation

    def make_env() -> gym.Env:
        env: gym.Env = Monitor(make_plain_env(model))
        env = gym.wrappers.TransformObservation(env, record_aoi, observation_space=None)
        env = gym.wrappers.TransformReward(env, lambda reward: (float(reward) - shift) * scale)
        return LadderFeatures(env)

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
        tensorboard_log=str(settings.tensorboard) if settings.tensorboard else None,
        seed=settings.seed,
        device="cpu",
    )
    with Progress() as bar:
        task = bar.add_task("Training", total=settings.steps)

        def show_progress(*_: object) -> bool:
            bar.update(task, completed=agent.num_timesteps)
            return True  # False would stop the training

        callbacks: list[BaseCallback] = [ConvertCallback(show_progress)]
        if settings.tensorboard:
            callbacks.append(GapCallback())
        agent.learn(settings.steps, callback=callbacks)
    return agent, max(aois_seen)


def greedy_policy(agent: DQN, model: aoci_gym.Model, oldest_aoi_seen: int) -> aoci_gym.Policy:
    """Returns the agent's action in every state, corrected where it cannot be trusted."""
    states = model.states()
    features = LadderFeatures(make_plain_env(model)).observation(states)
    actions, _ = agent.predict(features, deterministic=True)
    updates = np.zeros(model.table_shape, dtype=bool)
    updates[tuple(states.T)] = actions

    updates[:, oldest_aoi_seen + 1 :] = True  # a network extrapolates badly to unseen ages
    updates[-1, -1] = True  # idling in the corner of the caps would last for ever
    return aoci_gym.Policy(updates, axes=model.axes)


def report(model: aoci_gym.Model, learned: aoci_gym.Policy, figure_path: Path) -> None:
    """Prints the exact scores of the optimal and the learned policy, and saves a map of each."""
    figure, panels = plt.subplots(1, 2, figsize=(8, 4), layout="constrained")
    policies = {"optimal": aoci_gym.solve(model).policy, "learned": learned}
    for panel, (name, policy) in zip(panels, policies.items(), strict=True):
        score = aoci_gym.evaluate(model, policy)
        gap = "-" if score.gap is None else f"{score.gap:.2%}"
        print(
            f"{name}: cost {score.average_cost:.4f}, update rate {score.update_rate:.3f}, gap {gap}"
        )
        if score.trapped:
            print(score.trap_note)
        aoci_gym.plots.policy_map(policy, model, panel)
        context = panel.get_title()  # the charge, channel state and content that the map is for
        panel.set_title(f"{name}: gap {gap}\n{context}".strip())
    figure.suptitle("Blue updates and grey idles. Crosses mark mistakes in visited states.")
    figure.savefig(figure_path)


def main(*, settings: Annotated[Settings, Parameter(name="*")] = Settings()) -> None:
    """Train DQN, and compare its policy with the optimal one."""
    model = aoci_gym.scenarios.model(settings.env)
    settings.out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # the quickest for so small a network, and one seed gives one result

    agent, oldest_aoi_seen = learn(model, settings)
    agent.save(settings.out / "agent.zip")
    learned = greedy_policy(agent, model, oldest_aoi_seen)
    learned.save(settings.out / "policy.json")
    report(model, learned, settings.out / "policies.png")
    print(f"Wrote agent.zip, policy.json and policies.png in {settings.out}")


if __name__ == "__main__":
    App(default_command=main)()
