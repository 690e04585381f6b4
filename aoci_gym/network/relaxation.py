"""The bound: what a network would cost if it had to keep to its channels only on average.

With an extra price λ ≥ 0 on each update in place of the limit, the sensors are independent. If
θᵢ(λ) is the least cost of sensor i alone, no scheduler of K channels costs less than

    g(λ) = Σ θᵢ(λ) - λ·K

The bound is the maximum of g, which is concave and piecewise linear. Its slope is the sum of the
sensors' update rates, less K. The search keeps one rising and one falling tangent, which cross
above the maximum. The tangent at the price where they cross replaces one of them, until g itself
passes through the crossing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from aoci_gym._util.checks import error_context
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.exact import flow, methods, work
from aoci_gym.exact.nodes import long_run_averages
from aoci_gym.network.kernels import PackedTables, pack_tables
from aoci_gym.network.model import Network, NetworkLike, distinct_processes, sensor_label
from aoci_gym.network.problem import network_of
from aoci_gym.process.chains import Chain

MAX_STATES = 2**27
_MAX_TANGENTS = 200
SOLVES_PER_KIND = 10  # the work of the whole search, in solves from scratch
_NOISE_FACTOR = 1e4  # a ratio to a bound below this many rounding errors would be noise


@dataclass(frozen=True)
class Bound:
    """A lower bound on the cost of every scheduler, as `bound` returns it.

    Attributes:
        average_cost: The bound on the long-run cost per slot.
        price: λ, the charge for an update at which the sensors keep to the channels on average.
    """

    average_cost: float
    price: float


def bound(network: NetworkLike) -> Bound:
    """Returns the Lagrangian bound: a long-run cost that no scheduler goes below.

    It holds even for a scheduler that knows the content that each receiver last got.

    Args:
        network: A `Network`, a network's id, or an environment made from one.

    Returns:
        The bound, and the price of a channel at which it is reached.

    Raises:
        ValueError: If the distinct sensors have over 2²⁷ states in all, or it would take over ten
            minutes.

    Example:
        >>> from aoci_gym.network import Network, bound
        >>> round(bound(Network()).average_cost, 3)
        24.842
    """
    relaxation = true_relaxation(network_of(network))
    return Bound(relaxation.average_cost, relaxation.price)


class _Tangent(NamedTuple):
    """A line that lies nowhere below g, given by its height at one price."""

    price: float
    height: float
    slope: float
    rounding_error: float = 0.0  # of the height

    def height_at(self, price: float) -> float:
        return self.height + self.slope * (price - self.price)


class Relaxation:
    """The solution of the relaxed problem: the maximum of g.

    Args:
        chains: The chain of each kind of sensor.
        kinds: Each sensor's index in `chains`.
        channels: K, how many sensors may send in a slot on average.

    Attributes:
        average_cost: The maximum of g.
        price: The λ at which g reaches it.
        is_zero: True if `average_cost` is too near 0 for a ratio to it to mean anything.
    """

    def __init__(self, chains: Sequence[Chain], kinds: np.ndarray, channels: int) -> None:
        n_states = sum(math.prod(chain.shape) for chain in chains)
        if n_states > MAX_STATES:
            raise ValueError(
                f"the {len(chains):,} distinct sensors have {n_states:,} states in all, and the "
                f"limit is {MAX_STATES:,}: lower their caps, or make more of them alike"
            )
        work.require_minutes_to_solve(chains, 1, "solving these sensors")
        compile_from_now_on()
        self._chains = chains
        self._kinds = kinds
        self._channels = channels
        _, self._first_sensors, self._counts = np.unique(
            kinds, return_index=True, return_counts=True
        )
        self._last_policies: dict[int, np.ndarray] = {}

        peak = self._find_peak()
        self.price = peak.price
        self.average_cost = peak.height if peak.height > peak.rounding_error else 0.0
        self.is_zero = peak.height <= _NOISE_FACTOR * peak.rounding_error

    @cached_property
    def gains(self) -> PackedTables:
        """Each sensor's table of Q(idle) - Q(update), when an update costs `price` more."""
        tables = (_gain_of_updating(optimum) for optimum in self._solve_each_kind(self.price))
        return pack_tables(tables, [chain.shape for chain in self._chains], self._kinds)

    def _find_peak(self) -> _Tangent:
        """Returns a tangent that touches g at its maximum."""
        rising = self._tangent_at(0.0)
        if rising.slope <= 0:
            return rising  # there are channels to spare, so they are worth nothing
        work.require_minutes_to_solve(self._chains, SOLVES_PER_KIND, "the bound of this network")
        falling = self._never_update_line()
        for _ in range(_MAX_TANGENTS):
            distance = max(falling.height_at(rising.price) - rising.height, 0)
            crossing = rising.price + distance / (rising.slope - falling.slope)
            tangent = self._tangent_at(crossing)
            shortfall = rising.height_at(crossing) - tangent.height
            if shortfall <= tangent.rounding_error or tangent.slope == 0:
                return tangent
            if tangent.slope > 0:
                rising = tangent
            else:
                falling = tangent
        raise RuntimeError(f"the price of a channel did not converge in {_MAX_TANGENTS} steps")

    def _never_update_line(self) -> _Tangent:
        """Returns what g would be if no sensor ever updated, so that all stayed at their caps."""
        costs_at_caps = [
            chain.costs.penalty[-1] + chain.costs.aoi_weight * chain.max_aoi
            for chain in self._chains
        ]
        height = float(self._counts @ costs_at_caps)
        return _Tangent(price=0.0, height=height, slope=-self._channels)

    def _tangent_at(self, price: float) -> _Tangent:
        by_kind = [
            (optimum.average_cost, _update_rate(optimum), optimum.margin)
            for optimum in self._solve_each_kind(price)
        ]
        cost, update_rate, rounding_error = (self._counts @ np.array(by_kind)).tolist()
        return _Tangent(
            price=price,
            height=cost - price * self._channels,
            slope=update_rate - self._channels,
            rounding_error=rounding_error,
        )

    def _solve_each_kind(self, price: float) -> Iterator[methods.ChainSolution]:
        """Yields each kind's optimum at this extra price, warm-started from its last policy."""
        for kind, chain in enumerate(self._chains):
            priced = chain.at_price(chain.costs.price + price)
            with error_context(sensor_label(self._first_sensors[kind])):
                if kind in self._last_policies:
                    optimum = methods.policy_iteration_from(priced, self._last_policies[kind])
                else:
                    optimum = methods.policy_iteration(priced)
            self._last_policies[kind] = optimum.table
            yield optimum


@lru_cache(maxsize=1)
def true_relaxation(network: Network) -> Relaxation:
    """Returns the relaxation on the true chains, whose states hold the content if it matters."""
    processes, kinds = distinct_processes(network)
    return Relaxation([process.true_chain() for process in processes], kinds, network.channels)


def _gain_of_updating(optimum: methods.ChainSolution) -> np.ndarray:
    q_values = optimum.q_values()
    return q_values[..., 0] - q_values[..., 1]


def _update_rate(optimum: methods.ChainSolution) -> float:
    """Returns the long-run share of slots in which the optimal policy sends."""
    chain, table = optimum.chain, optimum.table
    averages, _ = long_run_averages(chain, table, flow.uncapped_flow(chain, table))
    return averages[flow.UPDATES]
