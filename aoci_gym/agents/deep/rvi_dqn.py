"""DQN for the average reward, by relative value iteration (RVI).

There is no discount. The network Q is fitted by least squares to the target

    r + Q̄(s', a') - reference · (the batch's mean of Q̄(s', a'))

where Q̄ is a target network, and a' is Q's greedy action in s', as in Double DQN. The last term
settles at the average reward, and so keeps Q bounded.

The agent is a running average of Q's weights, which is much less noisy than Q itself.

`train/rvi_dqn.py` is the same algorithm in one file, and a test holds the two to the same weights.
"""

import math
from copy import deepcopy

import numpy as np
import torch

from aoci_gym._util.global_rng import seeded_global_rng
from aoci_gym.agents.deep.checkpoints import greedy_table
from aoci_gym.agents.deep.rvi_agent import RVIDQNAgent
from aoci_gym.agents.deep.sb3_training import single_torch_thread
from aoci_gym.agents.deep.settings import MAX_BUFFER_SIZE, RVIDQNSettings
from aoci_gym.agents.experience import Experience, Transitions
from aoci_gym.agents.task import TrainingTask

# The step size does not fall to 0, since the average needs weights that still move.
_LEARNING_RATE_FALL = 0.7


def learn(task: TrainingTask, settings: RVIDQNSettings, seed: int) -> RVIDQNAgent:
    """Trains, and returns the network with the averaged weights."""
    with single_torch_thread(), seeded_global_rng(seed):
        network = RVIDQNAgent(
            task.axes,
            task.table_shape,
            settings.width,
            bool(settings.parity),
            settings.one_hot_aois,
        )
        return _train(network, task, settings, seed)


def _train(
    network: RVIDQNAgent, task: TrainingTask, settings: RVIDQNSettings, seed: int
) -> RVIDQNAgent:
    """Alternates one step of every copy of the environment with one gradient step."""
    rng = np.random.default_rng([seed, 1])  # apart from the environment's stream
    explorer = _Explorer(settings, rng)
    trainer = _Trainer(network, settings)
    n_rounds = math.ceil(task.budget / settings.n_envs)
    buffer = _ReplayBuffer(min(n_rounds * settings.n_envs, MAX_BUFFER_SIZE), len(task.axes))
    experience = Experience.empty(task.axes, task.table_shape)
    pending = list(task.checkpoints)

    env = task.make_vec_env(settings.n_envs)
    env.seed(seed)
    observations = np.asarray(env.reset())
    for round_index in range(n_rounds):
        greedy_actions, _ = network.predict(observations)
        is_learning = buffer.n_added >= settings.learning_starts
        actions = explorer.choose(greedy_actions, settings.epsilon if is_learning else 1)
        new_observations, rewards, dones, infos = env.step(actions)
        next_observations = np.array(new_observations)
        for index in np.flatnonzero(dones):
            next_observations[index] = infos[index]["terminal_observation"]
        transitions = Transitions(observations, actions, rewards, next_observations)
        buffer.add(transitions)
        experience.record(transitions)
        observations = np.asarray(new_observations)

        if is_learning:
            trainer.step(buffer.sample(settings.batch_size, rng), round_index / n_rounds)
        else:
            trainer.calibrate(buffer.rewards())
        if buffer.n_added >= pending[0]:
            pending = [steps for steps in pending if steps > buffer.n_added]
            task.submit_policy(greedy_table(trainer.average.predict, task.table_shape), experience)
    return trainer.average


class _Explorer:
    """ε-greedy, where a random idle is held for a heavy-tailed number of slots."""

    def __init__(self, settings: RVIDQNSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        self._rng = rng
        self._slots_to_idle = np.zeros(settings.n_envs, dtype=np.int64)

    def choose(self, greedy_actions: np.ndarray, epsilon: float) -> np.ndarray:
        """Returns the action of each copy of the environment."""
        explore_draws, update_draws, hold_draws = self._rng.random((3, len(greedy_actions)))
        explores = (self._slots_to_idle == 0) & (explore_draws < epsilon)
        updates = explores & (update_draws < self._settings.update_share)
        starts_idling = explores & ~updates
        hold_slots = (1 - hold_draws) ** -self._settings.hold_tail
        self._slots_to_idle[starts_idling] = hold_slots[starts_idling]

        idles = self._slots_to_idle > 0
        self._slots_to_idle[idles] -= 1
        actions = greedy_actions.copy()
        actions[updates] = 1
        actions[idles] = 0
        return actions


class _ReplayBuffer:
    """Holds the latest `capacity` transitions."""

    def __init__(self, capacity: int, n_axes: int) -> None:
        self.n_added = 0
        self._capacity = capacity
        self._stored = Transitions(
            observations=np.zeros((capacity, n_axes), dtype=np.int64),
            actions=np.zeros(capacity, dtype=np.int64),
            rewards=np.zeros(capacity, dtype=np.float32),
            next_observations=np.zeros((capacity, n_axes), dtype=np.int64),
        )

    def add(self, transitions: Transitions) -> None:
        rows = (self.n_added + np.arange(len(transitions.actions))) % self._capacity
        for stored, new in zip(self._stored, transitions, strict=True):
            stored[rows] = new
        self.n_added += len(rows)

    def rewards(self) -> np.ndarray:
        """Returns all the rewards that it holds."""
        return self._stored.rewards[: self.n_added]

    def sample(self, count: int, rng: np.random.Generator) -> Transitions:
        """Returns transitions that are drawn uniformly, with replacement."""
        rows = rng.integers(min(self.n_added, self._capacity), size=count)
        return Transitions(*(stored.take(rows, axis=0) for stored in self._stored))


class _Trainer:
    """Fits the network to its targets, and keeps the two copies that follow it."""

    def __init__(self, network: RVIDQNAgent, settings: RVIDQNSettings) -> None:
        self.average = deepcopy(network)
        self._network = network
        self._target = deepcopy(network)
        self._settings = settings
        self._optimizer = torch.optim.Adam(
            network.parameters(), weight_decay=settings.weight_decay, fused=True
        )
        self._n_steps = 0
        self._reward_shift = 0.0
        self._reward_scale = 1.0

    def calibrate(self, rewards: np.ndarray) -> None:
        """Sets the scaling that gives these rewards a mean of 0 and a deviation of the spread."""
        self._reward_shift = float(rewards.mean())
        self._reward_scale = self._settings.reward_spread / (float(rewards.std()) or 1)

    def step(self, batch: Transitions, progress: float) -> None:
        """Takes one gradient step. `progress` is the share of the training that is done."""
        network = self._network
        rewards = torch.from_numpy((batch.rewards - self._reward_shift) * self._reward_scale)
        with torch.no_grad():
            next_actions = network(batch.next_observations).argmax(dim=1, keepdim=True)
            next_values = self._target(batch.next_observations).gather(1, next_actions).squeeze(1)
            targets = rewards + next_values - self._settings.reference * next_values.mean()
        actions = torch.from_numpy(batch.actions)
        values = network(batch.observations).gather(1, actions[:, None])
        loss = torch.nn.functional.mse_loss(values.squeeze(1), targets)

        learning_rate = self._settings.learning_rate * (1 - _LEARNING_RATE_FALL * progress)
        self._optimizer.param_groups[0]["lr"] = learning_rate
        self._optimizer.zero_grad()
        loss.backward()
        self._optimizer.step()
        _move_weights(self._target, network, self._settings.target_rate)
        _move_weights(
            self.average, network, 1 / (1 + self._settings.average_window * self._n_steps)
        )
        self._n_steps += 1


@torch.no_grad()
def _move_weights(follower: RVIDQNAgent, leader: RVIDQNAgent, rate: float) -> None:
    """Moves each weight of the follower this share of the way to the leader's."""
    for weight, goal in zip(follower.parameters(), leader.parameters(), strict=True):
        weight.lerp_(goal, rate)
