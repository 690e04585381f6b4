"""Environments, learning and scoring, beside what a user would otherwise run."""

import subprocess
import sys
from collections.abc import Iterator

import gymnasium as gym
import numpy as np

import aoci_gym
from aoci_gym.agents.tabular.learners import GREEDY, QLearning, exploration_table, tiling
from benchmarks.timing import Result, Trial, check_equal, race, timed
from benchmarks.works import single_step, vector_step


def results() -> Iterator[Result]:
    for work, trial in (
        ("`gym.make(...).step`", single_step),
        ("vector step, 4,096 environments", vector_step),
        ("import, `make` and one step", _start_up),
    ):
        yield race(work, "`CartPole-v1`", trial("aoci_gym:AoCI-v0"), trial("CartPole-v1"), 15)
    yield _training()
    yield _scoring()


def _start_up(env_id: str) -> Trial:
    program = f"import gymnasium as gym; env = gym.make({env_id!r}); env.reset(); env.step(0)"
    return timed(lambda: subprocess.run([sys.executable, "-c", program], check=True))


def _training(steps: int = 2_000_000) -> Result:
    model = aoci_gym.Model()

    def ours() -> None:
        gap = aoci_gym.agents.train("q-learning", model, steps).gap
        check_equal("Q-learning", 0, gap or 0.0, 0.02)

    def theirs() -> None:
        check_equal("the Python loop", 0, _python_q_learning(steps), 0.02)

    return race("Q-learning, 2,000,000 steps", "a Python loop", timed(ours), timed(theirs), 5)


def _python_q_learning(steps: int) -> float:
    """`agents.train("q-learning")` as a user would write it. Returns the gap."""
    env, rng = gym.make("AoCI-v0"), np.random.default_rng(0)
    settings, tile_of = QLearning(), tiling((101, 101))
    own, counts = np.zeros((2, 101, 101, 2))
    shared, tile_counts = np.zeros((2, tile_of.max() + 1, 2))
    choices = exploration_table(settings).tolist()
    here, mean_reward, choice, held = tuple(env.reset(seed=0)[0]), 0.0, 0, 0
    for step in range(steps):
        if held == 0:
            choice, held = choices[int(rng.random() * len(choices))]
        held, tile = held - 1, tile_of[here]
        values = own[here] + shared[tile]
        action = int(values[1] >= values[0]) if choice == GREEDY else choice
        observation, reward, _, truncated, _ = env.step(action)
        taken, tile_taken, there = (*here, action), (tile, action), tuple(observation)
        left, next_tile = 1 - step / steps, tile_of[there]
        alpha = settings.alpha / (1 + counts[taken] / settings.alpha_half_life)
        tile_alpha = settings.tile_alpha / (1 + tile_counts[tile_taken] / settings.tile_half_life)
        counts[taken] += 1
        tile_counts[tile_taken] += 1
        if not counts[there].any():
            own[there] = own[taken]
            if not tile_counts[next_tile].any():
                shared[next_tile] = shared[tile_taken]
        best = (own[there] + shared[next_tile]).max()
        td = float(reward) - mean_reward + settings.gamma * best - values[action]
        own[taken] += left * alpha * td
        own[(*here, 1 - action)] += settings.spill * left * alpha * td
        shared[tile_taken] += left * tile_alpha * td
        mean_reward += settings.eta * left * alpha * td
        here = tuple(env.reset()[0]) if truncated else there
    q = own + shared[tile_of]
    return aoci_gym.evaluate(env, q[..., 1] >= q[..., 0]).gap or 0.0


def _scoring(steps: int = 1_000_000) -> Result:
    table = aoci_gym.solve(aoci_gym.Model()).policy.table
    exact, rows = aoci_gym.evaluate(aoci_gym.Model(), table).horizon_cost, table.tolist()

    def rollout() -> None:
        env, total = gym.make("AoCI-v0"), 0.0
        observation, _ = env.reset(seed=0)
        for _ in range(steps):
            observation, reward, _, truncated, _ = env.step(rows[observation[0]][observation[1]])
            total -= float(reward)
            if truncated:
                observation, _ = env.reset()
        check_equal("the rollout", exact, total / steps, 0.04)

    ours = timed(lambda: aoci_gym.evaluate(aoci_gym.Model(), table))
    return race("`evaluate`, caps 100", "a million-step rollout", ours, timed(rollout), 5)
