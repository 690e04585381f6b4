"""Q-learning, Differential Q-learning and RVI Q-learning, on one compiled kernel.

All three move Q(s, a) in proportion to

    td = r - r̄ + γ·max Q(s', ·) - Q(s, a)

Differential Q has γ = 1 and moves r̄ by td too. RVI Q has γ = 1 and takes r̄ from a mean of Q
(Wan, Naik and Sutton, 2021). Q-learning has γ < 1, where r̄ only centres the rewards.

Three choices suit ages, and need no knowledge of the model:

- Q is the sum of two tables. One has an entry for each state, and learns mostly what the state is
  worth. The other has one for each *tile* of similar ages, and learns mostly which action is
  better, which takes far more data.
- A state or a tile met for the first time takes the value of the one it was reached from, since a
  zero would look better than anything known.
- A random action is held for a random, heavy-tailed number of slots. Dithering would hardly ever
  idle forty times in a row, which a costly update calls for, or let a battery fill.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.agents.learner_settings import Settings, setting
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.agents.trap_guard import Experience, apply_trap_guard
from aoci_gym.process.compiled import context_index, first_state, play_slot_with_rng
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import USUAL_START, State
from aoci_gym.scenarios import TIME_LIMIT

GREEDY = 2  # beside the two actions

_TICKETS = 4096
_VISITS = 2  # how far an action's visits lie beyond its value
_NOTED_VISITS = 1000  # of each state and action: enough for the rule against traps, and quick
_POSITIVE = 2**40 - 1  # a mask that changes no index, and shows the compiler that none is negative
_STRETCH = 2**20  # the most steps between two chances for Python to notice Ctrl-C

# What one stretch hands to the next, beside the tables: the state, the choice held and for how
# long, r̄, and the sum and number of the tiles' entries.
_Progress = tuple[State, int, int, float, float, int]


@dataclass(frozen=True, eq=False)
class _Tabular(Settings):
    alpha: float = setting(0.07, 1e-9, 1, "α, a new state's step size. It falls linearly to 0")
    alpha_half_life: float = setting(300, 1, 10**12, "The visits after which α has also halved")
    spill: float = setting(
        0.97, 0, 1, "The share of a state's step that its other action takes too"
    )
    tile_alpha: float = setting(0.035, 1e-9, 1, "The same as α, for a tile")
    tile_half_life: float = setting(1000, 1, 10**12, "The visits after which that has halved")
    epsilon: float = setting(0.8, 0, 1, "The chance of a random action")
    update_share: float = setting(0.33, 0, 1, "The share of random actions that are updates")
    hold_tail: float = setting(0.55, 0, 2, "A random action lasts u^-hold_tail slots, u uniform")


@dataclass(frozen=True, eq=False)
class QLearning(_Tabular):
    """Discounted Q-learning, with centred rewards."""

    gamma: float = setting(0.999, 0, 1, "The discount")
    eta: float = setting(0.004, 0, 10, "The step size of the rewards' centre, relative to α")


@dataclass(frozen=True, eq=False)
class DifferentialQ(_Tabular):
    """Q-learning for the average reward, which it estimates as it goes."""

    eta: float = setting(0.004, 1e-9, 10, "The step size of the average reward, relative to α")


@dataclass(frozen=True, eq=False)
class RVIQ(_Tabular):
    """Q-learning for the average reward, which it reads from the table."""

    reference: float = setting(3, 1e-9, 10**4, "The average reward, over the mean of the tiles")


class _Rule(NamedTuple):
    """Any of the three, for the kernel. A default here switches its term off."""

    alpha: float
    alpha_half_life: float
    spill: float
    tile_alpha: float
    tile_half_life: float
    gamma: float = 1.0
    eta: float = 0.0
    reference: float = 0.0


def learn(recorder: TrainingRecorder, settings: _Tabular, seed: int) -> np.ndarray:
    """Returns Q[*observation, action]. It holds rewards, so the larger is the better."""
    model, shape = recorder.model, recorder.model.table_shape
    rule = _Rule(**{key: settings[key] for key in _Rule._fields if key in settings})
    law, rng = law_in_arrays(model.process), np.random.default_rng(seed)
    seen, tiles = Experience.blank(model.axes, shape), tiling(shape)
    # A row for each state, then one for each tile: the two actions' values, and then their visits.
    rows, tile_rows = np.zeros((tiles.size + tiles.max() + 1, 4)), tiles.ravel() + tiles.size
    tables = (
        exploration_table(settings),
        rows,
        tile_rows,
        seen.costs,
        seen.outcomes,
        recorder.visits,
    )
    done, progress = 0, (first_state(law, USUAL_START, rng), 0, 0, 0.0, 0.0, 2)
    for end in recorder.checkpoints():
        for start in range(done, end, _STRETCH):
            span = (start, min(start + _STRETCH, end), recorder.budget)
            progress = _run(law, rule, span, progress, *tables, rng)
        q = (rows[: tiles.size] + rows.take(tile_rows, axis=0))[:, :2].reshape(*shape, 2)
        recorder.record_checkpoint(apply_trap_guard(q[..., 1] >= q[..., 0], seen))
        done = end
    return q.copy()


def tiling(shape: tuple[int, ...]) -> np.ndarray:
    """The tile of each observation. It spans an octave of AoIs, and two thirds of one of AoCIs.

    AoCIs below 8 lie apart, where one slot matters. So do odd AoIs, since sources can alternate.
    """
    ages, rest = np.arange(max(shape[:2])), math.prod(shape[2:])
    octaves = np.log2(ages + 1)
    aoci = np.where(ages < 8, ages, 4 + 1.5 * octaves).astype(int)[: shape[0]]
    aoi = (2 * octaves.astype(int) + ages % 2)[: shape[1]]
    pairs = np.add.outer(aoci * (aoi.max() + 1), aoi)
    return np.add.outer(pairs * rest, np.arange(rest)).reshape(shape)


def exploration_table(settings: _Tabular) -> np.ndarray:
    """Equally likely rows of a choice and how long it is held, so that one draw decides both."""
    random = round(_TICKETS * settings.epsilon)
    updates = round(random * settings.update_share)
    counts = (random - updates, updates, _TICKETS - random)
    lengths = [(np.arange(1, count + 1) / count) ** -settings.hold_tail for count in counts[:2]]
    held = np.concatenate([*lengths, np.ones(counts[GREEDY])]).astype(int)
    return np.stack([np.repeat(range(3), counts), held], axis=1)


@kernel
def _run(
    law: Law,
    rule: _Rule,
    span: tuple[int, int, int],
    progress: _Progress,
    choices: np.ndarray,
    rows: np.ndarray,
    tile_rows: np.ndarray,
    costs: np.ndarray,
    outcomes: np.ndarray,
    visits: np.ndarray,
    rng: np.random.Generator,
) -> _Progress:
    """Learn from step span[0] to span[1], of span[2]. `law` is only ever played, never read."""
    state, choice, held, mean_reward, tile_sum, entries = progress
    q, rest, pace = rows.reshape(-1), outcomes.shape[1], 1 / span[2]
    here, tile = _places(law, tile_rows, state, rest)
    for step in range(span[0], span[1]):
        if held == 0:
            ticket = int(rng.random() * _TICKETS) & _POSITIVE
            choice, held = choices[ticket, 0], choices[ticket, 1]
        greedy = q[here + 1] + q[tile + 1] >= q[here] + q[tile]
        action, held = (int(greedy) if choice == GREEDY else choice) & 1, held - 1

        visits[context_index(law, state, len(visits)), state[0], state[1], action] += 1
        taken, tile_taken, before = here + action, tile + action, state
        state, cost, sent, _, _ = play_slot_with_rng(law, state, action, rng)
        count, tile_count = q[taken + _VISITS], q[tile_taken + _VISITS]
        q[taken + _VISITS], q[tile_taken + _VISITS] = count + 1, tile_count + 1
        if count < _NOTED_VISITS:
            costs[before[0], before[1], int(sent)] = cost
            outcome = (state[0] == 1) + (state[1] == 1)
            outcomes[before[1], context_index(law, before, rest), outcome] += sent

        here, tile = _places(law, tile_rows, state, rest)
        if q[here + _VISITS] + q[here + _VISITS + 1] == 0:
            q[here] = q[here + 1] = q[taken]
            if q[tile + _VISITS] + q[tile + _VISITS + 1] == 0:
                tile_sum += 2 * q[tile_taken] - q[tile] - q[tile + 1]
                q[tile] = q[tile + 1] = q[tile_taken]
                entries += 2
        if rule.reference > 0:
            mean_reward = rule.reference * tile_sum / entries
        best = max(q[here] + q[tile], q[here + 1] + q[tile + 1])
        td = -cost - mean_reward + rule.gamma * best - q[taken] - q[tile_taken]
        left = 1 - step * pace
        change = td * left * _halving(rule.alpha, rule.alpha_half_life, count)
        tile_change = td * left * _halving(rule.tile_alpha, rule.tile_half_life, tile_count)
        q[taken] += change
        q[taken ^ 1] += rule.spill * change
        q[tile_taken] += tile_change
        tile_sum += tile_change
        mean_reward += rule.eta * change

        # The update above has bootstrapped from the true next state, so the limit biases nothing.
        if (step + 1) % TIME_LIMIT == 0:
            state = first_state(law, USUAL_START, rng)
            here, tile = _places(law, tile_rows, state, rest)
    return state, choice, held, mean_reward, tile_sum, entries


@leaf
def _halving(first: float, half_life: float, count: float) -> float:
    return first * half_life / (half_life + count)


@leaf
def _places(law: Law, tile_rows: np.ndarray, state: State, rest: int) -> tuple[int, int]:
    """Where the rows of the observation and of its tile begin, in the flattened table."""
    row = (
        (state[0] * (law.max_aoi + 1) + state[1]) * rest + context_index(law, state, rest)
    ) & _POSITIVE
    return 4 * row, 4 * (tile_rows[row] & _POSITIVE)
