"""Times stepping, learning and scoring, beside what a user would otherwise run."""

import subprocess
import sys
from collections.abc import Iterator

import gymnasium as gym
import numpy as np

import aoci_gym
from aoci_gym.agents.tabular.exploration import GREEDY, IDLE, UPDATE, exploration_table
from aoci_gym.agents.tabular.learner import tile_indices
from aoci_gym.agents.tabular.settings import QLearningSettings
from benchmarks.timing import Result, Trial, check_equal, race, timed
from benchmarks.works import single_step, vector_step

_MAX_GAP = 0.02  # a learner that ends further from the optimum has not done the work


def results() -> Iterator[Result]:
    """Yields our time and the other's, for each piece of work."""
    trial_makers = {
        "`gym.make(...).step`": single_step,
        "vector step, 4,096 environments": vector_step,
        "import, `make` and one step": _start_up,
    }
    for work, make_trial in trial_makers.items():
        ours = make_trial("aoci_gym:AoCI-v0")
        theirs = make_trial("CartPole-v1")
        yield race(work, "`CartPole-v1`", ours, theirs, rounds=15)
    yield from _time_recording()
    yield _time_training()
    yield _time_scoring()


def _time_recording() -> Iterator[Result]:
    """Yields the time of a step under `RecordGap` or its vector form, and of one without."""
    peer = "the same step without it"
    recorded = single_step("AoCI-v0", wrapper=aoci_gym.RecordGap)
    yield race("a step under `RecordGap`", peer, recorded, single_step("AoCI-v0"), rounds=15)
    for num_envs in (8, 4096):
        work = f"a step under `VectorRecordGap`, {num_envs:,} environments"
        recorded = vector_step("AoCI-v0", wrapper=aoci_gym.VectorRecordGap, num_envs=num_envs)
        yield race(work, peer, recorded, vector_step("AoCI-v0", num_envs=num_envs), rounds=15)


def _start_up(env_id: str) -> Trial:
    """Returns a trial of a whole process that makes an environment and steps it once."""
    program = f"import gymnasium as gym; env = gym.make({env_id!r}); env.reset(); env.step(0)"
    return timed(lambda: subprocess.run([sys.executable, "-c", program], check=True))


def _time_training(steps: int = 2_000_000) -> Result:
    """Returns the times of the compiled Q-learner and of the same learner in Python."""
    model = aoci_gym.Model()

    def ours() -> None:
        gap = aoci_gym.agents.train("q-learning", model, steps).gap
        check_equal("Q-learning", 0, gap or 0.0, _MAX_GAP)

    def theirs() -> None:
        check_equal("the Python loop", 0, _python_q_learning(steps), _MAX_GAP)

    work = f"Q-learning, {steps:,} steps"
    return race(work, "a Python loop", timed(ours), timed(theirs), rounds=5)


def _python_q_learning(steps: int) -> float:
    """Returns the gap of `agents.train("q-learning")`, written as a user would write it."""
    env = gym.make("AoCI-v0")
    rng = np.random.default_rng(0)
    settings = QLearningSettings()
    exploration = exploration_table(settings).tolist()
    tile_of = tile_indices(aoci_gym.Model().table_shape)
    state_values = np.zeros((*tile_of.shape, 2))
    state_visits = np.zeros_like(state_values)
    tile_values = np.zeros((tile_of.max() + 1, 2))
    tile_visits = np.zeros_like(tile_values)
    mean_reward = 0.0
    slots_to_hold = 0

    state = tuple(env.reset(seed=0)[0])
    for step in range(steps):
        if slots_to_hold == 0:
            choice, slots_to_hold = exploration[int(rng.random() * len(exploration))]
        slots_to_hold -= 1
        tile = tile_of[state]
        q = state_values[state] + tile_values[tile]
        action = int(q[UPDATE] >= q[IDLE]) if choice == GREEDY else choice

        observation, reward, _, truncated, _ = env.step(action)
        next_state = tuple(observation)
        next_tile = tile_of[next_state]
        state_action = (*state, action)

        remaining = 1 - step / steps
        alpha = remaining * settings.alpha
        alpha /= 1 + state_visits[state_action] / settings.alpha_half_life
        tile_alpha = remaining * settings.tile_alpha
        tile_alpha /= 1 + tile_visits[tile, action] / settings.tile_half_life
        state_visits[state_action] += 1
        tile_visits[tile, action] += 1

        if not state_visits[next_state].any():
            state_values[next_state] = state_values[state_action]
            if not tile_visits[next_tile].any():
                tile_values[next_tile] = tile_values[tile, action]

        next_value = (state_values[next_state] + tile_values[next_tile]).max()
        td_error = float(reward) - mean_reward + settings.gamma * next_value - q[action]
        change = alpha * td_error
        state_values[state_action] += change
        state_values[(*state, 1 - action)] += settings.spill * change
        tile_values[tile, action] += tile_alpha * td_error
        mean_reward += settings.eta * change
        state = tuple(env.reset()[0]) if truncated else next_state

    q = state_values + tile_values[tile_of]
    return aoci_gym.evaluate(env, q[..., UPDATE] >= q[..., IDLE]).gap or 0.0


def _time_scoring(steps: int = 1_000_000) -> Result:
    """Returns the times of the exact score and of a rollout that estimates the same cost."""
    table = aoci_gym.solve(aoci_gym.Model()).policy.table
    exact_cost = aoci_gym.evaluate(aoci_gym.Model(), table).horizon_cost
    actions = table.tolist()

    def rollout() -> None:
        env = gym.make("AoCI-v0")
        total_cost = 0.0
        observation, _ = env.reset(seed=0)
        for _ in range(steps):
            action = actions[observation[0]][observation[1]]
            observation, reward, _, truncated, _ = env.step(action)
            total_cost -= float(reward)
            if truncated:
                observation, _ = env.reset()
        check_equal("the rollout", exact_cost, total_cost / steps, tolerance=0.04)

    ours = timed(lambda: aoci_gym.evaluate(aoci_gym.Model(), table))
    return race("`evaluate`, caps 100", "a million-step rollout", ours, timed(rollout), rounds=5)
