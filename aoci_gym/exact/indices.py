"""Whittle's indices, by following the optimal policy as the price of an update moves.

This is parametric policy iteration. Under a fixed policy every value is linear in the price, and so
in every state

    Q(update) - Q(idle) = difference + slope·(the change of price)

The slopes are the differences of the same policy when an update costs 1 and nothing else costs.
The policy stays optimal until the first of these lines crosses 0 against its action: a
*breakpoint*. Just past that price, policy iteration finds the next policy, nearly always by
switching that one state. So one evaluation for each breakpoint finds every index, and also any
state that switches back, which makes the chain not indexable.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aoci_gym._util.jit import inner, kernel, leaf
from aoci_gym.exact import work
from aoci_gym.exact.bellman import ROUNDING, evaluate_and_improve, new_values
from aoci_gym.exact.flow import BOTH_AT_CAP, PENALTY, SLOTS, UPDATES
from aoci_gym.exact.methods import policy_iteration
from aoci_gym.exact.nodes import ReducedChain, back_substitute, best_class, reduce_policy
from aoci_gym.exact.optimum import least_penalty, tie_margin
from aoci_gym.process.chains import Chain, Costs, can_occur, to_kernel_layout
from aoci_gym.process.export import reachable_states, to_sparse

# Measured, to estimate the time of a breakpoint within a factor of about two.
_SECONDS_PER_STATE = 15e-9
_SECONDS_PER_CALL = 0.1  # a kernel does not see Ctrl-C, so each call is kept short

_PRICE_RESOLUTION = 1e-9  # prices that differ by less than this share are one price
_SLOPE_ROUNDING = 1e-9  # the relative error that a slope is taken to have
_MAX_POLICIES = 1000  # at one price


class _Search(NamedTuple):
    """The state of the search over prices. Each array is [k, Δ, δ].

    Attributes:
        is_possible: The states that can occur, and so get an index.
        table: The policy at hand: a guess at the next optimal one.
        last_optimal: The optimal policy before the present breakpoint.
        indices: The least price found so far at which each state idles.
        switches_back: The states seen to update at a higher price than one at which they idle.
        values: V under `table`, with the spare column of `new_values`.
        differences: Q(update) - Q(idle) under `table`.
        slopes: The derivatives of the differences by the price.
    """

    is_possible: np.ndarray
    table: np.ndarray
    last_optimal: np.ndarray
    indices: np.ndarray
    switches_back: np.ndarray
    values: np.ndarray
    differences: np.ndarray
    slopes: np.ndarray


def whittle_indices(chain: Chain) -> tuple[np.ndarray, tuple[int, ...] | None]:
    """Returns indices[k, Δ, δ], and a state (k, Δ, δ) that shows that the chain is not indexable.

    An index is the least extra price at which idling is as good as updating. It is NaN where δ is
    above an uncapped Δ, which cannot occur, and -∞ where idling always is, as on an empty battery.
    The state is a reachable one that switches back to updating as the price rises, or None.

    Raises:
        ValueError: If the chain has too many states.
        RuntimeError: If policy iteration does not settle at some price.
    """
    require_minutes_for([chain])

    # At a price of 0 the problem is well conditioned, so the search starts there, both ways.
    table_at_zero = policy_iteration(chain.at_price(0)).table
    search = _new_search(chain, table_at_zero)
    breakpoints_per_call = math.ceil(_SECONDS_PER_CALL / _seconds_per_breakpoint(chain))
    for direction in (-1.0, 1.0):
        search.table[:] = table_at_zero
        search.last_optimal[:] = table_at_zero
        price = 0.0
        while math.isfinite(price):
            price = _pass_breakpoints(chain, search, direction, price, breakpoints_per_call)
        if math.isnan(price):
            raise RuntimeError(
                "policy iteration did not settle at one of the prices: the model is too "
                "ill-conditioned for floating point. Round its tiniest probabilities up"
            )
    indices = np.where(search.is_possible, search.indices - chain.costs.price, np.nan)
    return indices, _first_reachable(chain, search.switches_back)


def require_minutes_for(chains: Sequence[Chain]) -> None:
    """Raises ValueError if the indices of all these chains would take too long."""
    seconds = 0.0
    for chain in chains:
        n_breakpoints = chain.shape[0] * chain.max_aoci * work.distinct_aois(chain)
        seconds += n_breakpoints * _seconds_per_breakpoint(chain)
    n_states = sum(math.prod(chain.shape) for chain in chains)
    work.require_minutes(seconds, f"the indices of {n_states:,} states", "lower the caps")


def _seconds_per_breakpoint(chain: Chain) -> float:
    search_seconds = _SECONDS_PER_STATE * math.prod(chain.shape)
    return work.SECONDS_PER_WORK * work.policy_step(chain) + search_seconds


def _new_search(chain: Chain, table: np.ndarray) -> _Search:
    """Returns a search that has seen only this optimal policy."""
    _, aoci, aoi = np.indices(chain.shape)
    return _Search(
        is_possible=(aoi > 0) & can_occur(aoci, aoi, chain.max_aoci),
        table=table.copy(),
        last_optimal=table.copy(),
        indices=np.where(table, np.inf, -np.inf),
        switches_back=np.zeros(chain.shape, dtype=bool),
        values=new_values(chain),
        differences=np.zeros(chain.shape),
        slopes=np.zeros(chain.shape),
    )


def _first_reachable(chain: Chain, mask: np.ndarray) -> tuple[int, ...] | None:
    """Returns the first state of mask[k, Δ, δ] that some policy reaches from the start, or None."""
    if not mask.any():
        return None
    (idle, update), _ = to_sparse(chain)
    by_ages = reachable_states(chain, idle + update).reshape(chain.max_aoci, chain.max_aoi, -1)
    is_reachable = to_kernel_layout(np.pad(by_ages, ((1, 0), (1, 0), (0, 0))))
    states = np.argwhere(mask & is_reachable)
    return tuple(states[0].tolist()) if len(states) else None


@kernel()
def _pass_breakpoints(
    chain: Chain, search: _Search, direction: float, price: float, n_breakpoints: int
) -> float:
    """Moves the price past so many breakpoints, the first of them at `price`, and records them.

    `direction` is 1 for a rising price, and -1 for a falling one.

    Returns:
        The next breakpoint. It is infinite if there is none, and NaN if policy iteration failed.
    """
    price_scale = least_penalty(chain)
    actions = search.table.reshape(-1)
    distances = np.empty(len(actions))
    for _ in range(n_breakpoints):
        # Policy iteration, just past the breakpoint.
        step = _PRICE_RESOLUTION * (price_scale + abs(price))
        n_policies = 0
        while True:
            margin, slope_margin = _fill_lines(chain, search, price + direction * step)
            n_policies += 1
            if n_policies > _MAX_POLICIES:
                return np.nan
            if not _switch_worse_actions(search, margin):
                break
        _record_switches(search, direction, price)

        nearest = _fill_distances(search, direction, slope_margin, distances)
        if nearest == np.inf:
            return np.inf
        price += direction * (step + nearest)
        for state in range(len(actions)):
            actions[state] ^= distances[state] <= nearest + step  # the guess at the next policy
    return price


@inner
def _fill_lines(chain: Chain, search: _Search, price: float) -> tuple[float, float]:
    """Fills in the search's differences, slopes and values, for its table at this price.

    Returns:
        The margins within which a difference, and a slope, are 0 but for rounding.
    """
    reduced = reduce_policy(chain, search.table)
    updates = reduced.totals[:, UPDATES].copy()
    costs = reduced.totals[:, PENALTY] + price * updates
    best, class_values = best_class(reduced, costs)

    # The slopes come first, so that `search.values` is left with the values at this price.
    counting_chain = _with_costs(chain, Costs(np.zeros(len(chain.costs.penalty)), 0.0, 1.0))
    node_slopes, counting_margin = _fill_differences(
        counting_chain, search, reduced, updates, best, np.zeros(len(costs)), search.slopes
    )
    slope_margin = _SLOPE_ROUNDING / ROUNDING * counting_margin
    priced_chain = _with_costs(chain, Costs(chain.costs.penalty, chain.costs.aoi_weight, price))
    node_values, margin = _fill_differences(
        priced_chain, search, reduced, costs, best, class_values, search.differences
    )

    # Once never updating is optimal, waiting with both ages capped is free. A last update there
    # then ties with idling at every price, so it is compared with idling for ever instead.
    if updates[best] == 0:
        for k in range(len(search.table)):
            is_tie = search.differences[k, -1, -1] <= margin
            is_flat = abs(search.slopes[k, -1, -1]) <= slope_margin
            if search.table[k, -1, -1] and is_tie and is_flat:
                search.differences[k, -1, -1] = node_values[BOTH_AT_CAP, k] - node_values.flat[best]
                search.slopes[k, -1, -1] = node_slopes[BOTH_AT_CAP, k] - node_slopes.flat[best]
    return margin, slope_margin


@inner
def _with_costs(chain: Chain, costs: Costs) -> Chain:
    """Returns `chain._replace(costs=costs)`, which numba does not support."""
    return Chain(
        chain.max_aoci,
        chain.max_aoi,
        costs,
        chain.modes,
        chain.same,
        chain.change,
        chain.first_content,
        chain.aoi,
    )


@inner
def _fill_differences(
    chain: Chain,
    search: _Search,
    reduced: ReducedChain,
    costs: np.ndarray,
    best: int,
    class_values: np.ndarray,
    differences: np.ndarray,
) -> tuple[np.ndarray, float]:
    """Fills `differences` with Q(update) - Q(idle), for the search's table at the chain's costs.

    costs[node] is what `reduced` collects at those costs, and θ is that of the class of `best`.

    Returns:
        The values at the nodes, V[kind, k], and the margin of a tie.
    """
    average_cost = costs[best] / reduced.totals[best, SLOTS]
    node_values, value_scale = back_substitute(reduced, costs, average_cost, class_values)
    never_forced = np.full(chain.same.shape, np.inf)
    never_improve = np.inf
    evaluate_and_improve(
        chain,
        average_cost,
        node_values,
        never_improve,
        never_forced,
        search.table,
        search.values,
        differences,
    )
    return node_values, tie_margin(chain, average_cost, value_scale)


@inner
def _switch_worse_actions(search: _Search, margin: float) -> bool:
    """Switches each action that is worse by more than a tie. Returns whether a possible one was."""
    actions = search.table.reshape(-1)
    differences = search.differences.reshape(-1)
    is_possible = search.is_possible.reshape(-1)
    width = search.table.shape[2]
    any_switched = False
    for row, values in enumerate(search.values.reshape(-1, width + 1)):
        for aoi in range(width):
            # The mask changes no index. It shows the compiler that none is negative.
            state = (row * width + aoi) & 0xFFFFFFFF
            loss = _action_sign(actions[state]) * differences[state]
            is_worse = loss > margin + ROUNDING * abs(values[aoi])
            actions[state] ^= is_worse
            any_switched |= is_worse & is_possible[state]
    return any_switched


@inner
def _record_switches(search: _Search, direction: float, price: float) -> None:
    """Updates the indices of the states whose optimal action switched at this breakpoint."""
    actions = search.table.reshape(-1)
    last_actions = search.last_optimal.reshape(-1)
    indices = search.indices.reshape(-1)
    switches_back = search.switches_back.reshape(-1)
    is_rising = direction > 0
    for state in range(len(actions)):
        if actions[state] != last_actions[state]:
            last_actions[state] = actions[state]
            now_updates = actions[state] == 1
            if now_updates == is_rising:
                switches_back[state] = True
            if not is_rising:
                indices[state] = price if now_updates else -np.inf
            elif not now_updates:
                indices[state] = min(indices[state], price)


@inner
def _fill_distances(
    search: _Search, direction: float, slope_margin: float, distances: np.ndarray
) -> float:
    """Sets distances[state] to how far the price can move before its action becomes the worse.

    Returns:
        The least distance of a possible state, which is infinite if no action ever does.
    """
    actions = search.table.reshape(-1)
    differences = search.differences.reshape(-1)
    slopes = search.slopes.reshape(-1)
    is_possible = search.is_possible.reshape(-1)
    for state in range(len(actions)):
        sign = _action_sign(actions[state])
        lead = max(-sign * differences[state], 0.0)
        loss_rate = sign * direction * slopes[state]
        distances[state] = lead / loss_rate if loss_rate > slope_margin else np.inf
    nearest = np.inf
    for state in range(len(actions)):
        if is_possible[state] and distances[state] < nearest:
            nearest = distances[state]
    return nearest


@leaf
def _action_sign(action: int) -> int:
    """Returns 1 for an update and -1 for idling: times a difference, Q(taken) - Q(the other)."""
    return 2 * action - 1
