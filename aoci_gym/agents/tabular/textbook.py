"""Q-learning as Watkins defined it, as a baseline for the tuned learners.

There is one table, which starts at 0, and actions are ε-greedy. After the n-th visit to (s, a),

    Q(s, a) += n^-alpha_decay · (r + γ·max Q(s', ·) - Q(s, a))

A greedy tie updates. The policy is scored as it is, without the trap guard.
"""

import math

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.agents.simulators.compiled import CompiledSimulator, observe, reset, step
from aoci_gym.agents.tabular.exploration import IDLE, UPDATE
from aoci_gym.agents.tabular.learner import MAX_STEPS_PER_CALL
from aoci_gym.agents.tabular.settings import TextbookSettings
from aoci_gym.agents.task import TrainingTask
from aoci_gym.scenarios import TIME_LIMIT


def learn(task: TrainingTask, settings: TextbookSettings, seed: int) -> np.ndarray:
    """Trains, and returns Q[*observation, action]. It holds rewards, so larger is better."""
    n_aocis, n_aois, *context_shape = task.table_shape
    q = np.zeros((n_aocis, n_aois, math.prod(context_shape), 2))
    q_by_observation = q.reshape(*task.table_shape, 2)  # shares memory
    visits = np.zeros(q.shape)
    constants = (settings.gamma, settings.epsilon, settings.alpha_decay)
    simulator = task.make_compiled_simulator()
    rng = np.random.default_rng(seed)

    steps_taken = 0
    for checkpoint in task.checkpoints:
        while steps_taken < checkpoint:
            stop = min(steps_taken + MAX_STEPS_PER_CALL, checkpoint)
            _learn_between(steps_taken, stop, q, visits, constants, simulator, rng)
            steps_taken = stop
        task.submit_policy(q_by_observation[..., UPDATE] >= q_by_observation[..., IDLE], None)
    return q_by_observation


@kernel()
def _learn_between(
    start: int,
    stop: int,
    q: np.ndarray,
    visits: np.ndarray,
    constants: tuple[float, float, float],
    simulator: CompiledSimulator,
    rng: np.random.Generator,
) -> None:
    """Takes the steps from `start` to `stop`. Tables are indexed [AoCI, AoI, context, action]."""
    gamma, epsilon, alpha_decay = constants
    for steps_taken in range(start, stop):
        if steps_taken % TIME_LIMIT == 0:
            reset(simulator, rng)
        aoci, aoi, context = observe(simulator)
        if rng.random() < epsilon:
            action = int(rng.random() < 0.5)
        else:
            action = int(q[aoci, aoi, context, UPDATE] >= q[aoci, aoi, context, IDLE])

        reward, _ = step(simulator, action, rng)
        next_aoci, next_aoi, next_context = observe(simulator)
        next_values = q[next_aoci, next_aoi, next_context]
        target = reward + gamma * max(next_values[IDLE], next_values[UPDATE])

        index = (aoci, aoi, context, action)
        visits[index] += 1
        q[index] += visits[index] ** -alpha_decay * (target - q[index])
