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

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.agents.ledger import Ledger
from aoci_gym.process.chains import content_last
from aoci_gym.process.compiled import first_state, play_slot, slot_cost
from aoci_gym.process.slot import Law, State, law_in_arrays
from aoci_gym.scenarios import TIME_LIMIT

_HOLD_QUANTILES = 2048


class Settings(NamedTuple):
    gamma: float
    alpha: float  # the step size of a new state and action
    alpha_half_life: float  # the visits after which it has halved
    eta: float = 0.0  # the step size of r̄, relative to α
    reference: float = 0.0  # if positive, r̄ is this multiple of the mean of Q
    alpha_end: float = 0.03  # α's multiplier at the end of training, reached linearly
    epsilon_end: float = 0.8  # the chance of a random action falls linearly from 1 to this
    hold_tail: float = 0.6  # a random action lasts ⌊u^-hold_tail⌋ slots, for a uniform u


class _Progress(NamedTuple):
    """What one stretch of training hands to the next, beside the tables."""

    state: State
    mean_reward: float
    q_sum: float
    entries: int


def learn(ledger: Ledger, settings: Settings, seed: int) -> None:
    shape = ledger.model.table_shape
    law, rng = law_in_arrays(ledger.model.process), np.random.default_rng(seed)
    q = np.zeros((shape[2] if len(shape) == 3 else 1, *shape[:2], 2))
    counts, holds = np.zeros_like(q), hold_lengths(settings)
    done, progress = 0, _Progress(first_state(law, 1, 1, -1, rng), 0.0, 0.0, 2)
    for end in ledger.checkpoints():
        span = (done, end, ledger.budget)
        progress = _run(law, settings, holds, span, progress, q, counts, ledger.visits, rng)
        ledger.hand_in(content_last(q[..., 1] >= q[..., 0], shape))
        done = end


def hold_lengths(settings: Settings) -> np.ndarray:
    """Equally likely lengths, tabulated because a power costs as much as the rest of a step."""
    return ((np.arange(1, _HOLD_QUANTILES + 1) / _HOLD_QUANTILES) ** -settings.hold_tail).astype(
        int
    )


@kernel
def _run(
    law: Law,
    settings: Settings,
    holds: np.ndarray,
    span: tuple[int, int, int],
    progress: _Progress,
    q_table: np.ndarray,
    count_table: np.ndarray,
    visits: np.ndarray,
    rng: np.random.Generator,
) -> _Progress:
    """Learn from step span[0] to span[1], of span[2]. `law` is only ever played, never read."""
    state, mean_reward, q_sum, entries = progress
    q, counts = q_table.reshape(-1), count_table.reshape(-1)
    here, action, held = _entry(q_table.shape, state), 0, 0
    for step in range(span[0], span[1]):
        elapsed = step / span[2]
        if held == 0:
            luck = rng.random() / (1 + elapsed * (settings.epsilon_end - 1))
            if luck < 1:
                ticket = int(luck * 2 * len(holds))
                action, held = ticket & 1, holds[ticket >> 1]
            else:
                action, held = int(q[here + 1] >= q[here]), 1
        held -= 1

        visits[min(state[2], len(visits) - 1), state[0], state[1], action] += 1
        reward = -slot_cost(state[0], action, law.price)
        state, _, _ = play_slot(law, state, action, rng.random(), rng.random())

        taken, there = here + action, _entry(q_table.shape, state)
        alpha = (
            settings.alpha * settings.alpha_half_life / (settings.alpha_half_life + counts[taken])
        )
        alpha *= 1 + elapsed * (settings.alpha_end - 1)
        counts[taken] += 1
        if counts[there] + counts[there + 1] == 0:
            q_sum += 2 * q[taken] - q[there] - q[there + 1]
            q[there] = q[there + 1] = q[taken]
            entries += 2
        if settings.reference > 0:
            mean_reward = settings.reference * q_sum / entries
        change = alpha * (
            reward - mean_reward + settings.gamma * max(q[there], q[there + 1]) - q[taken]
        )
        q[taken] += change
        q_sum += change
        mean_reward += settings.eta * change
        here = there

        # The update above has bootstrapped from the true next state, so the limit biases nothing.
        if (step + 1) % TIME_LIMIT == 0:
            state = first_state(law, 1, 1, -1, rng)
            here = _entry(q_table.shape, state)
    return _Progress(state, mean_reward, q_sum, entries)


@kernel
def _entry(shape: tuple[int, ...], state: State) -> int:
    """Where the observation's idle action lies in a flattened [content, Δ, δ, action] table."""
    return 2 * ((min(state[2], shape[0] - 1) * shape[1] + state[0]) * shape[2] + state[1])
