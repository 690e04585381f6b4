"""The compiled loop of Q-learning, Differential Q-learning and RVI Q-learning.

Q(s, a) = S(s, a) + T(tile of s, a). The state table S learns mostly what a state is worth. The tile
table T learns mostly which action is better, which takes far more data. After each step,

    td = r - r̄ + γ·max Q(s', ·) - Q(s, a)
    S(s, a) += α·td
    S(s, the other action) += spill·α·td
    T(tile of s, a) += α_tile·td
    r̄ += η·α·td

Differential Q has γ = 1. RVI Q has γ = 1 and η = 0, and sets r̄ to `reference` times the mean of T
over the tiles seen (Wan, Naik and Sutton, 2021). Q-learning has γ < 1, where r̄ only centres the
rewards. Each step size falls with the visits to its entry, and also linearly to 0 over the budget.
"""

from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel, leaf
from aoci_gym.agents.simulators.compiled import CompiledSimulator, Observation, observe, reset, step
from aoci_gym.agents.tabular.exploration import GREEDY, IDLE, N_EXPLORATION_ROWS, UPDATE
from aoci_gym.scenarios import TIME_LIMIT

ENTRY = np.dtype([("values", np.float64, 2), ("visits", np.float64, 2)], align=True)
"""What S holds for a state, and T for a tile: a value and a count of visits for each action."""

# Only the first visits to a state and action go into the experience. They are enough for the trap
# guard, and recording them all would slow the loop.
_RECORDED_VISITS = 1000
# This mask changes no index. It shows the compiler that none is negative, which saves a branch.
_NON_NEGATIVE = 2**40 - 1


class TabularRule(NamedTuple):
    """The constants of the recurrence. Each default switches its term off."""

    alpha: float
    alpha_half_life: float
    spill: float
    tile_alpha: float
    tile_half_life: float
    gamma: float = 1.0
    eta: float = 0.0
    reference: float = 0.0


class LearnerTables(NamedTuple):
    """The learner's arrays, which the kernel changes in place."""

    states: np.ndarray  # S: an ENTRY for each [AoCI, AoI, context]
    tiles: np.ndarray  # T: an ENTRY for each tile
    tile_indices: np.ndarray  # the tile of each [AoCI, AoI, context]
    exploration: np.ndarray  # from `exploration_table`
    costs: np.ndarray  # as in `Experience`
    outcomes: np.ndarray  # as in `Experience`


class LoopState(NamedTuple):
    """The numbers that one call of the kernel passes to the next. The defaults start a run."""

    steps_taken: int = 0
    choice: int = GREEDY
    slots_to_hold: int = 0
    mean_reward: float = 0.0  # r̄
    tile_sum: float = 0.0  # of the values of the tiles seen
    n_tile_values: int = 2  # in that sum: the first state's tile has two


@kernel()
def learn_until(
    stop: int,
    budget: int,
    loop_state: LoopState,
    rule: TabularRule,
    tables: LearnerTables,
    simulator: CompiledSimulator,
    rng: np.random.Generator,
) -> LoopState:
    """Learns until `stop` steps have been taken in all, and returns the state to resume from."""
    start, choice, slots_to_hold, mean_reward, tile_sum, n_tile_values = loop_state
    share_per_step = 1 / budget
    observation = observe(simulator)
    entry, tile = _look_up(tables, observation)
    for steps_taken in range(start, stop):
        # The last update bootstrapped from the true next state, so the time limit biases nothing.
        if steps_taken % TIME_LIMIT == 0:
            reset(simulator, rng)
            observation = observe(simulator)
            entry, tile = _look_up(tables, observation)

        if slots_to_hold == 0:
            choice, slots_to_hold = _draw_choice(tables, rng)
        slots_to_hold -= 1
        action = _choose_action(choice, entry, tile)

        reward, sent = step(simulator, action, rng)
        next_observation = observe(simulator)
        next_entry, next_tile = _look_up(tables, next_observation)
        if entry["visits"][action] < _RECORDED_VISITS:
            _record_experience(tables, observation, sent, reward, next_observation)

        remaining = 1 - steps_taken * share_per_step
        alpha = remaining * _count_visit(entry, action, rule.alpha, rule.alpha_half_life)
        tile_alpha = remaining * _count_visit(tile, action, rule.tile_alpha, rule.tile_half_life)

        # A new state or tile starts from the value of the one that led to it, since a zero would
        # look better than anything known.
        if _is_unvisited(next_entry):
            _initialise(next_entry, entry["values"][action])
            if _is_unvisited(next_tile):
                tile_sum += _initialise(next_tile, tile["values"][action])
                n_tile_values += 2

        if rule.reference > 0:
            mean_reward = rule.reference * tile_sum / n_tile_values
        next_value = max(_q(next_entry, next_tile, IDLE), _q(next_entry, next_tile, UPDATE))
        td_error = reward - mean_reward + rule.gamma * next_value - _q(entry, tile, action)
        _move_values(entry, tile, action, alpha * td_error, tile_alpha * td_error, rule.spill)
        tile_sum += tile_alpha * td_error
        mean_reward += rule.eta * alpha * td_error

        observation = next_observation
        entry = next_entry
        tile = next_tile
    return LoopState(stop, choice, slots_to_hold, mean_reward, tile_sum, n_tile_values)


@leaf
def _look_up(tables: LearnerTables, observation: Observation) -> tuple[np.void, np.void]:
    """Returns the observation's entry in S and its tile's entry in T, which can be written to."""
    aoci = observation.aoci & _NON_NEGATIVE
    aoi = observation.aoi & _NON_NEGATIVE
    context = observation.context & _NON_NEGATIVE
    tile_index = tables.tile_indices[aoci, aoi, context] & _NON_NEGATIVE
    return tables.states[aoci, aoi, context], tables.tiles[tile_index]


@leaf
def _q(entry: np.void, tile: np.void, action: int) -> float:
    """Returns Q(s, a), given the entries of s and of its tile."""
    return entry["values"][action] + tile["values"][action]


@leaf
def _draw_choice(tables: LearnerTables, rng: np.random.Generator) -> tuple[int, int]:
    """Returns a random choice, and the number of slots for which to hold it."""
    row = int(rng.random() * N_EXPLORATION_ROWS) & _NON_NEGATIVE
    return tables.exploration[row, 0], tables.exploration[row, 1]


@leaf
def _choose_action(choice: int, entry: np.void, tile: np.void) -> int:
    """Returns the action that the choice stands for in this state. A greedy tie updates."""
    # Worked out whatever the choice, since a branch on a random choice is often mispredicted.
    greedy_action = int(_q(entry, tile, UPDATE) >= _q(entry, tile, IDLE))
    action = greedy_action if choice == GREEDY else choice
    return action & _NON_NEGATIVE


@leaf
def _record_experience(
    tables: LearnerTables,
    observation: Observation,
    sent: bool,
    reward: float,
    next_observation: Observation,
) -> None:
    """Does for one step what `Experience.record` does for a batch."""
    tables.costs[observation.aoci, observation.aoi, int(sent)] = -reward
    outcome = int(next_observation.aoci == 1) + int(next_observation.aoi == 1)
    tables.outcomes[observation.aoi, observation.context, outcome] += int(sent)


@leaf
def _count_visit(entry: np.void, action: int, first_step_size: float, half_life: float) -> float:
    """Counts a visit, and returns its step size, which has halved after `half_life` visits."""
    earlier_visits = entry["visits"][action]
    entry["visits"][action] = earlier_visits + 1
    return first_step_size * half_life / (half_life + earlier_visits)


@leaf
def _is_unvisited(entry: np.void) -> bool:
    return entry["visits"][IDLE] + entry["visits"][UPDATE] == 0


@leaf
def _initialise(entry: np.void, value: float) -> float:
    """Gives both actions this value, and returns by how much the sum of their values changed."""
    change = 2 * value - entry["values"][IDLE] - entry["values"][UPDATE]
    entry["values"][IDLE] = value
    entry["values"][UPDATE] = value
    return change


@leaf
def _move_values(
    entry: np.void, tile: np.void, action: int, change: float, tile_change: float, spill: float
) -> None:
    """Adds the changes to the action's values, and a share of the first to the other action's."""
    other_action = action ^ 1
    entry["values"][action] += change
    entry["values"][other_action] += spill * change
    tile["values"][action] += tile_change
