"""Whittle's indices, by following the optimal policy as the price of an update moves.

Under a fixed policy every value is linear in the price, and so is

    Q(update) - Q(idle) = difference + slope·(the change of price)

The policy stays optimal until the first such line crosses 0 the wrong way. Just past that price,
policy iteration finds the next policy, nearly always by turning that one state. So one sweep for
each change of policy finds every index, and any state that turns back.
"""

import math
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import kernel
from aoci_gym.exact.bellman import ROUNDING, improve, new_values
from aoci_gym.exact.flow import CORNER, PENALTY, SLOTS, UPDATES
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.nodes import best_class, reduce, values_at_nodes
from aoci_gym.exact.optimum import least_penalty, margin_of
from aoci_gym.process.chains import Chain, Costs, context_first
from aoci_gym.process.export import reachable_states, to_sparse

_MAX_WORK = 2 * 10**11  # possible states × all states × modes: some minutes
_WORK_A_STRETCH = 3 * 10**7  # so that Ctrl-C is heard between two of them
_RESOLUTION = 1e-9  # prices nearer than this share are one price
_FLAT = 1e-9  # a slope that is less is rounding
_MAX_POLICIES = 1000  # at one price


class _Walk(NamedTuple):
    """Tables [k, Δ, δ] that last from one stretch of prices to the next."""

    possible: np.ndarray  # the states that get an index
    table: np.ndarray  # a guess at the next optimal policy
    settled: np.ndarray  # the last one
    indices: np.ndarray
    turns_back: np.ndarray


def whittle(chain: Chain) -> tuple[np.ndarray, tuple[int, ...] | None]:
    """indices[k, Δ, δ], and a reachable state that turns back to updating as the price rises.

    An index is the least extra price at which idling is as good as updating. It is NaN where δ is
    above an uncapped Δ, which cannot occur, and -∞ where idling always is, as on an empty battery.
    """
    sweep = math.prod(chain.shape) * len(chain.modes.sends)
    if (work := math.prod(chain.shape) * sweep // 2) > _MAX_WORK:
        raise ValueError(
            f"the indices of {math.prod(chain.shape):,} states take {work:.1e} steps, and the "
            f"limit is {_MAX_WORK:.0e}: lower the caps"
        )
    _, aoci, aoi = np.indices(chain.shape)
    possible = (aoi > 0) & ((aoi <= aoci) | (aoci == chain.max_aoci))
    # At a price of 0 the problem is well conditioned, so the walk starts there, both ways.
    free = policy_iteration(chain.at_price(0)).table
    indices, turns_back = np.where(free, np.inf, -np.inf), np.zeros(chain.shape, dtype=bool)
    for direction in (-1.0, 1.0):
        walk, price = _Walk(possible, free.copy(), free.copy(), indices, turns_back), 0.0
        values = new_values(chain)
        while math.isfinite(price):
            price = _advance(chain, direction, price, 1 + _WORK_A_STRETCH // sweep, walk, values)
        if math.isnan(price):
            raise RuntimeError(
                "policy iteration did not settle at one of the prices: the model is too "
                "ill-conditioned for floating point. Round its tiniest probabilities up"
            )
    witnesses = np.argwhere(turns_back & reachable(chain)).tolist() if turns_back.any() else []
    indices = np.where(possible, indices - chain.costs.price, np.nan)
    return indices, tuple(witnesses[0]) if witnesses else None


def reachable(chain: Chain) -> np.ndarray:
    """The states [k, Δ, δ] that some policy reaches from the start."""
    (idle, update), _ = to_sparse(chain)
    by_age = reachable_states(chain, idle + update).reshape(chain.max_aoci, chain.max_aoi, -1)
    return context_first(np.pad(by_age, ((1, 0), (1, 0), (0, 0))))


@kernel
def _advance(
    chain: Chain, direction: float, price: float, turns: int, walk: _Walk, values: np.ndarray
) -> float:
    """Pass so many turning prices, from `price` on.

    Returns the next one: infinite if there is none, and NaN on failure.
    """
    lines, unit = np.zeros((2, *walk.table.shape)), least_penalty(chain)
    differences, slopes = lines[0].reshape(-1), lines[1].reshape(-1)
    possible, actions = walk.possible.reshape(-1), walk.table.reshape(-1)
    crossings = np.empty(len(actions))
    for _ in range(turns):
        step, policies, unsettled, flat = _RESOLUTION * (unit + abs(price)), 0, True, 0.0
        while unsettled:
            margin, flat = _lines(chain, price + direction * step, walk.table, values, lines)
            unsettled = _turn_losers(differences, values, margin, possible, actions)
            if (policies := policies + 1) > _MAX_POLICIES:
                return np.nan
        _record(walk, direction, price)
        for state in range(len(actions)):
            # By how much the action taken leads the other, and how fast it falls behind.
            sign = 2 * actions[state] - 1
            lead, loss = -sign * differences[state], sign * direction * slopes[state]
            crossings[state] = max(lead, 0.0) / loss if loss > flat else np.inf
        nearest = np.inf
        for state in range(len(actions)):
            if possible[state] and crossings[state] < nearest:
                nearest = crossings[state]
        if nearest == np.inf:
            return nearest
        price += direction * (step + nearest)
        for state in range(len(actions)):
            actions[state] ^= crossings[state] <= nearest + step
    return price


@kernel
def _record(walk: _Walk, direction: float, price: float) -> None:
    """Note the states that have turned at this price."""
    actions, settled = walk.table.reshape(-1), walk.settled.reshape(-1)
    indices, turns_back = walk.indices.reshape(-1), walk.turns_back.reshape(-1)
    for state in range(len(actions)):
        if actions[state] != settled[state]:
            updates = settled[state] = actions[state]
            turns_back[state] |= updates == (direction > 0)
            if direction < 0:
                indices[state] = price if updates else -np.inf
            elif not updates:
                indices[state] = min(indices[state], price)


@kernel
def _lines(
    chain: Chain, price: float, table: np.ndarray, values: np.ndarray, lines: np.ndarray
) -> tuple[float, float]:
    """Fill lines[0] with the differences at this price, and lines[1] with the slopes.

    Returns the rounding of each. `values` is left with those at this price.
    """
    moves, totals, anchors, order = reduce(chain, table)
    slots, updates = totals[:, SLOTS], totals[:, UPDATES].copy()
    costs = totals[:, PENALTY] + price * updates
    best, worse = best_class(costs, slots, anchors)
    never_sure, roundings = np.full(chain.same.shape, np.inf), np.zeros(2)
    over_trap = np.zeros((2, len(table)))
    for line in (1, 0):
        amounts, share = (updates, 0.0) if line else (costs, 1.0)
        weights = Costs(
            share * chain.costs.penalty, share * chain.costs.aoi_weight, 1.0 if line else price
        )
        priced = Chain(chain.max_aoci, chain.max_aoi, weights, *chain[3:])
        average = amounts[best] / slots[best]
        nodes, largest = values_at_nodes(moves, order, amounts - average * slots, worse * share)
        improve(priced, average, nodes, np.inf, never_sure, table, values, lines[line])
        roundings[line] = margin_of(priced, average, largest)
        for k in range(len(table)):
            over_trap[line, k] = nodes[CORNER, k] - nodes.flat[best]
    margin, flat = roundings[0], _FLAT / ROUNDING * roundings[1]
    # Once never updating is optimal, waiting in a corner is free, so a last update there ties with
    # idling at any price. What it is really worth shows against idling for ever.
    for k in range(len(table) if updates[best] == 0 else 0):
        corner = lines[:, k, -1, -1]
        if table[k, -1, -1] and corner[0] <= margin and abs(corner[1]) <= flat:
            corner[0], corner[1] = over_trap[0, k], over_trap[1, k]
    return margin, flat


@kernel
def _turn_losers(
    differences: np.ndarray,
    values: np.ndarray,
    margin: float,
    possible: np.ndarray,
    actions: np.ndarray,
) -> bool:
    """Replace each action that is the worse. Returns whether a possible state had one."""
    turned, width = False, values.shape[2] - 1
    for row, sizes in enumerate(values.reshape(-1, width + 1)):
        for column in range(width):
            state = (row * width + column) & 0xFFFFFFFF
            behind = (2 * actions[state] - 1) * differences[state]
            loses = behind > margin + ROUNDING * abs(sizes[column])
            actions[state] ^= loses
            turned |= loses & possible[state]
    return turned
