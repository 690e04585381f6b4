"""Q-learning, Differential Q-learning and RVI Q-learning, on one compiled kernel.

All three move Q(s, a) by α·td, where

    td = r - r̄ + γ·max Q(s', ·) - Q(s, a)

Differential Q has γ = 1 and adds η·α·td to r̄. RVI Q has γ = 1 and takes r̄ from the mean of Q over
the states met (Wan, Naik and Sutton, 2021). Q-learning has γ < 1, where r̄ only centres the rewards.

Two choices suit ages, and need no knowledge of the model:

- A state met for the first time takes the value of the one it was reached from, since a zero would
  look better than anything known. Ties, and so states never met, update.
- A random action is held for a random, heavy-tailed number of slots. Dithering would hardly ever
  idle forty times in a row, which is what a costly update calls for.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.agents.ledger import Ledger
from aoci_gym.agents.traps import Experience, untrapped
from aoci_gym.agents.tuning import Settings, setting
from aoci_gym.process.compiled import context, first_state, play_at_random
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import USUAL_START, State
from aoci_gym.scenarios import TIME_LIMIT

_HOLD_QUANTILES = 2048
_NOTED_VISITS = 1000  # of each state and action: enough for the rule against traps, and quick
_POSITIVE = 2**40 - 1  # a mask that changes no index, and shows the compiler that none is negative
_STRETCH = 2**20  # the most steps between two chances for Python to notice Ctrl-C

# What one stretch hands to the next, beside the tables: the state, the action held and for how
# long, r̄, and the sum and number of Q's entries.
_Progress = tuple[State, int, int, float, float, int]


@dataclass(frozen=True, eq=False)
class _Tabular(Settings):
    alpha: float = setting(0.03, 1e-9, 1, "α, the step size of a new state and action")
    alpha_half_life: float = setting(1500, 1, 10**12, "The visits after which α has halved")
    alpha_end: float = setting(0.03, 0, 1, "α's multiplier at the end, reached linearly from 1")
    epsilon_end: float = setting(0.8, 0, 1, "The chance of a random action at the end, from 1")
    hold_tail: float = setting(0.6, 0, 2, "A random action lasts u^-hold_tail slots, u uniform")


@dataclass(frozen=True, eq=False)
class QLearning(_Tabular):
    """Discounted Q-learning, with centred rewards."""

    alpha: float = setting(0.04, 1e-9, 1, "α, the step size of a new state and action")
    alpha_half_life: float = setting(400, 1, 10**12, "The visits after which α has halved")
    gamma: float = setting(0.995, 0, 1, "The discount")
    eta: float = setting(0.003, 0, 10, "The step size of the rewards' centre, relative to α")


@dataclass(frozen=True, eq=False)
class DifferentialQ(_Tabular):
    """Q-learning for the average reward, which it estimates as it goes."""

    eta: float = setting(0.007, 1e-9, 10, "The step size of the average reward, relative to α")


@dataclass(frozen=True, eq=False)
class RVIQ(_Tabular):
    """Q-learning for the average reward, which it reads from the table."""

    reference: float = setting(10, 1e-9, 10**4, "The average reward, as a multiple of Q's mean")


class _Rule(NamedTuple):
    """Any of the three, for the kernel. A default here switches its term off."""

    alpha: float
    alpha_half_life: float
    alpha_end: float
    epsilon_end: float
    hold_tail: float
    gamma: float = 1.0
    eta: float = 0.0
    reference: float = 0.0


def learn(ledger: Ledger, settings: _Tabular, seed: int) -> np.ndarray:
    """Returns Q[*observation, action]. It holds rewards, so the larger is the better."""
    shape, rule = ledger.model.table_shape, _Rule(**settings)
    law, rng = law_in_arrays(ledger.model.process), np.random.default_rng(seed)
    q, seen, holds = np.zeros((*shape, 2)), Experience.blank(shape), hold_lengths(rule.hold_tail)
    flat = q.reshape(*shape[:2], -1, 2)
    tables = (flat, np.zeros_like(flat), seen.costs, seen.outcomes, ledger.visits)
    done, progress = 0, (first_state(law, USUAL_START, rng), 0, 0, 0.0, 0.0, 2)
    for end in ledger.checkpoints():
        for start in range(done, end, _STRETCH):
            span = (start, min(start + _STRETCH, end), ledger.budget)
            progress = _run(law, rule, holds, span, progress, *tables, rng)
        ledger.hand_in(untrapped(q[..., 1] >= q[..., 0], seen))
        done = end
    return q


def hold_lengths(tail: float) -> np.ndarray:
    """Equally likely lengths, tabulated because a power costs as much as the rest of a step."""
    return ((np.arange(1, _HOLD_QUANTILES + 1) / _HOLD_QUANTILES) ** -tail).astype(int)


@kernel
def _run(
    law: Law,
    rule: _Rule,
    holds: np.ndarray,
    span: tuple[int, int, int],
    progress: _Progress,
    q_table: np.ndarray,
    count_table: np.ndarray,
    costs: np.ndarray,
    outcomes: np.ndarray,
    visits: np.ndarray,
    rng: np.random.Generator,
) -> _Progress:
    """Learn from step span[0] to span[1], of span[2]. `law` is only ever played, never read."""
    state, action, held, mean_reward, q_sum, entries = progress
    q, counts = q_table.reshape(-1), count_table.reshape(-1)
    here = _entry(law, q_table.shape, state)
    for step in range(span[0], span[1]):
        elapsed = step / span[2]
        if held == 0:
            luck = rng.random() / (1 + elapsed * (rule.epsilon_end - 1))
            if luck < 1:
                ticket = int(luck * 2 * len(holds))
                action, held = ticket & 1, holds[ticket >> 1]
            else:
                action, held = int(q[here + 1] >= q[here]), 1
        action, held = action & _POSITIVE, held - 1

        visits[context(law, state, len(visits)), state[0], state[1], action] += 1
        taken, before = here + action, state
        state, cost, _, _, _ = play_at_random(law, state, action, rng)
        if counts[taken] < _NOTED_VISITS:
            aoci, aoi, outcome = before[0], before[1], (state[0] == 1) + (state[1] == 1)
            costs[aoci, aoi, action] = max(costs[aoci, aoi, action], cost)
            outcomes[aoi, context(law, before, q_table.shape[2]), outcome] += action

        there = _entry(law, q_table.shape, state)
        alpha = rule.alpha * rule.alpha_half_life / (rule.alpha_half_life + counts[taken])
        alpha *= 1 + elapsed * (rule.alpha_end - 1)
        counts[taken] += 1
        if counts[there] + counts[there + 1] == 0:
            q_sum += 2 * q[taken] - q[there] - q[there + 1]
            q[there] = q[there + 1] = q[taken]
            entries += 2
        if rule.reference > 0:
            mean_reward = rule.reference * q_sum / entries
        change = alpha * (-cost - mean_reward + rule.gamma * max(q[there], q[there + 1]) - q[taken])
        q[taken] += change
        q_sum += change
        mean_reward += rule.eta * change
        here = there

        # The update above has bootstrapped from the true next state, so the limit biases nothing.
        if (step + 1) % TIME_LIMIT == 0:
            state = first_state(law, USUAL_START, rng)
            here = _entry(law, q_table.shape, state)
    return state, action, held, mean_reward, q_sum, entries


@leaf
def _entry(law: Law, shape: tuple[int, ...], state: State) -> int:
    """Where the observation's idle action lies in a flattened [Δ, δ, rest, action] table."""
    cell = state[0] * (shape[1] * shape[2]) + state[1] * shape[2] + context(law, state, shape[2])
    return 2 * (cell & _POSITIVE)
