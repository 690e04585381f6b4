"""DQN for the average reward, whole, in plain torch. Copy it, and make it yours.

    python train/rvi_dqn.py --env AoCI-Battery-v0 --tensorboard logs

The task never ends, so there is no discount. As in relative value iteration (RVI), the network Q
is fitted by least squares to the target

    r + Q̄(s', a') - reference · (the batch's mean of Q̄(s', a'))

where Q̄ is a target network, and a' is Q's greedy action in s', as in Double DQN. The last term
settles at the average reward, and so keeps Q bounded.

With the same seed, this trains the same network as the built-in `rvi-dqn`. It needs the deep extra.
"""

import math
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import torch
from cyclopts import App, Parameter
from rich.progress import track
from torch import nn

import aoci_gym
from aoci_gym.wrappers import LadderFeatures

IDLE = 0
UPDATE = 1
STEPS_BETWEEN_LOGS = 5000


@dataclass(frozen=True)
class Settings:
    env: str = "AoCI-v0"
    """The scenario's id. The network makes its own features, so a Box id stands for its twin."""
    steps: int = 200_000
    """The length of training."""
    seed: int = 0
    """Seeds the environments, the exploration and the network."""
    n_envs: int = 32
    """The copies of the environment that step together, between two gradient steps."""
    width: int = 64
    """The units in each of the two hidden layers."""
    reward_spread: float = 0.015
    """The standard deviation that rewards are scaled to."""
    learning_rate: float = 1e-3
    """Adam's step size, which falls linearly by 70%."""
    weight_decay: float = 3e-6
    """Adam's L2 penalty on the weights."""
    batch_size: int = 256
    """The transitions in a gradient step."""
    reference: float = 0.1
    """The average reward is taken to be this times the next states' mean value."""
    target_rate: float = 0.2
    """How far the target network follows in a step."""
    average_window: float = 0.2
    """The policy's network averages the weights over about this share of the steps so far."""
    learning_starts: int = 3200
    """The random steps before any learning."""
    epsilon: float = 0.2
    """The chance of a random action after those."""
    update_share: float = 0.2
    """The share of random actions that are updates."""
    hold_tail: float = 0.4
    """A random idle lasts u^-hold_tail slots, for a uniform u."""
    parity: int = 1
    """1 to show the network whether the AoI is odd, and 0 not to."""
    one_hot_aois: int = 64
    """Each AoI up to this has a feature of its own."""
    out: Path = Path("results/rvi_dqn")
    """The folder for the weights, the policy and its figure."""
    tensorboard: Path | None = None
    """A folder in which to log the loss and the exact gap. It needs the tensorboard package."""


class QNetwork(nn.Module):
    """Maps a batch of observations, in whole ages, to the value of each action."""

    def __init__(self, model: aoci_gym.Model, width: int, parity: bool, one_hot_aois: int) -> None:
        super().__init__()
        self.model = model
        self.parity = parity
        self.further_aois = np.arange(17, min(one_hot_aois, model.max_aoi) + 1)  # the ladder has 16
        self.ladder = LadderFeatures(gym.make("AoCI-v0", **model.keywords())).observation
        n_features = self.features(model.states()[:1]).shape[1]
        self.layers = nn.Sequential(
            nn.Linear(n_features, width),
            nn.ReLU(),
            nn.Linear(width, width),
            nn.ReLU(),
            nn.Linear(width, 2),
        )

    def features(self, observations: np.ndarray) -> torch.Tensor:
        """Returns the Box id's features, more of the AoI, and a thermometer code of any charge."""
        parts = [self.ladder(observations), observations[:, 1:2] == self.further_aois]
        if self.parity:
            parts.append(observations[:, 1:2] % 2)
        if "charge" in self.model.axes:
            axis = self.model.axes.index("charge")
            parts.append(observations[:, [axis]] >= np.arange(1, self.model.table_shape[axis]))
        return torch.from_numpy(np.hstack(parts, dtype=np.float32))

    def forward(self, observations: np.ndarray) -> torch.Tensor:
        outputs = self.layers(self.features(observations))
        # Two actions differ by far less than two states do. Unless their difference is learned
        # more slowly than their mean, the optimiser's noise decides between them.
        return torch.lerp(outputs.mean(dim=1, keepdim=True), outputs, 0.1)

    def greedy_actions(self, observations: np.ndarray) -> np.ndarray:
        """Returns the action of the larger value, for each observation."""
        with torch.no_grad():
            return self(observations).argmax(dim=1).numpy()


def move_weights(follower: QNetwork, leader: QNetwork, rate: float) -> None:
    """Moves each weight of the follower this share of the way to the leader's."""
    with torch.no_grad():
        for weight, goal in zip(follower.parameters(), leader.parameters(), strict=True):
            weight.lerp_(goal, rate)


def learn(model: aoci_gym.Model, settings: Settings) -> tuple[QNetwork, aoci_gym.Policy]:
    """Returns the network with the averaged weights, and its policy."""
    writer = None
    if settings.tensorboard:
        from torch.utils.tensorboard import SummaryWriter  # an optional package

        writer = SummaryWriter(settings.tensorboard)

    torch.manual_seed(settings.seed)
    rng = np.random.default_rng([settings.seed, 1])  # another stream than the environments'
    network = QNetwork(model, settings.width, bool(settings.parity), settings.one_hot_aois)
    target_network = deepcopy(network)
    averaged_network = deepcopy(network)
    optimizer = torch.optim.Adam(
        network.parameters(), weight_decay=settings.weight_decay, fused=True
    )
    gradient_steps = 0

    # The replay buffer keeps every step.
    n_envs = settings.n_envs
    n_rounds = math.ceil(settings.steps / n_envs)
    observations = np.zeros((n_rounds * n_envs, len(model.axes)), dtype=np.int64)
    next_observations = np.zeros_like(observations)
    actions = np.zeros(len(observations), dtype=np.int64)
    rewards = np.zeros(len(observations), dtype=np.float32)

    envs = gym.make_vec("AoCI-v0", n_envs, autoreset_mode="SameStep", **model.keywords())
    current, _ = envs.reset(seed=settings.seed)
    slots_to_idle = np.zeros(n_envs, dtype=np.int64)
    for round_index in track(range(n_rounds), "Training"):
        is_learning = round_index * n_envs >= settings.learning_starts
        steps_taken = (round_index + 1) * n_envs

        # Act ε-greedily. A random idle is held for a while, or long waits would never be tried.
        epsilon = settings.epsilon if is_learning else 1
        explore_draws, update_draws, hold_draws = rng.random((3, n_envs))
        explores = (slots_to_idle == 0) & (explore_draws < epsilon)
        updates = explores & (update_draws < settings.update_share)
        starts_idling = explores & ~updates
        slots_to_idle[starts_idling] = (1 - hold_draws[starts_idling]) ** -settings.hold_tail
        idles = slots_to_idle > 0
        slots_to_idle[idles] -= 1
        chosen = network.greedy_actions(current)
        chosen[updates] = UPDATE
        chosen[idles] = IDLE

        # Step, and store. The time limit is no end, so targets bootstrap from the state it cut off.
        new_rows = slice(steps_taken - n_envs, steps_taken)
        observations[new_rows] = current
        actions[new_rows] = chosen
        current, rewards[new_rows], _, truncated, info = envs.step(chosen)
        next_observations[new_rows] = current
        for index in np.flatnonzero(truncated):
            next_observations[new_rows][index] = info["final_obs"][index]

        # The random steps at the start fix the scale of rewards, which is best small and centred.
        if not is_learning:
            reward_shift = float(rewards[:steps_taken].mean())
            reward_scale = settings.reward_spread / (float(rewards[:steps_taken].std()) or 1)
            continue

        # Take one gradient step.
        rows = rng.integers(steps_taken, size=settings.batch_size)
        scaled_rewards = torch.from_numpy((rewards[rows] - reward_shift) * reward_scale)
        with torch.no_grad():
            next_actions = network(next_observations[rows]).argmax(dim=1, keepdim=True)
            next_values = target_network(next_observations[rows]).gather(1, next_actions).squeeze(1)
            targets = scaled_rewards + next_values - settings.reference * next_values.mean()
        values = network(observations[rows]).gather(1, torch.from_numpy(actions[rows, None]))
        loss = nn.functional.mse_loss(values.squeeze(1), targets)
        progress = round_index / n_rounds
        optimizer.param_groups[0]["lr"] = settings.learning_rate * (1 - 0.7 * progress)
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        move_weights(target_network, network, settings.target_rate)
        move_weights(averaged_network, network, 1 / (1 + settings.average_window * gradient_steps))
        gradient_steps += 1

        is_log_due = steps_taken % STEPS_BETWEEN_LOGS < n_envs or steps_taken >= settings.steps
        if writer and is_log_due:
            policy = greedy_policy(averaged_network, model, observations)
            writer.add_scalar("aoci/gap", aoci_gym.evaluate(model, policy).gap, steps_taken)
            writer.add_scalar("train/loss", loss.item(), steps_taken)

    if writer:
        writer.close()
    return averaged_network, greedy_policy(averaged_network, model, observations)


def greedy_policy(network: QNetwork, model: aoci_gym.Model, seen: np.ndarray) -> aoci_gym.Policy:
    """Returns the network's action in every state, corrected where it cannot be trusted."""
    states = model.states()
    updates = np.zeros(model.table_shape, dtype=bool)
    updates[tuple(states.T)] = network.greedy_actions(states)

    oldest_aoi_seen = seen[:, 1].max()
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
    """Train DQN for the average reward, and compare its policy with the optimal one."""
    if settings.learning_starts < 1:
        raise ValueError("--learning-starts must be at least 1: those steps scale the rewards")
    model = aoci_gym.scenarios.model(settings.env)
    settings.out.mkdir(parents=True, exist_ok=True)
    torch.set_num_threads(1)  # the quickest for so small a network, and one seed gives one result

    network, learned = learn(model, settings)
    torch.save(network.state_dict(), settings.out / "weights.pt")
    learned.save(settings.out / "policy.json")
    report(model, learned, settings.out / "policies.png")
    print(f"Wrote weights.pt, policy.json and policies.png in {settings.out}")


if __name__ == "__main__":
    App(default_command=main)()
