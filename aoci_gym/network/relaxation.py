"""The bound: what a network would cost if it had to keep to its channels only on average.

Charge λ ≥ 0 more for each update, and the sensors come apart. With θᵢ(λ) the least cost of sensor
i alone, no scheduler of K channels costs less than

    g(λ) = Σ θᵢ(λ) - λ·K

g is concave and piecewise linear, and its slope is the sensors' update rates less K. So two
tangents, one rising and one falling, meet above its peak. Solving where they meet gives a better
tangent, until g touches them.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from aoci_gym._util.checks import error_context
from aoci_gym.exact import flow, methods
from aoci_gym.exact.nodes import long_run
from aoci_gym.network.kernels import PackedTables, pack_tables
from aoci_gym.network.model import Network, distinct_processes, sensor_label
from aoci_gym.network.subjects import network_of
from aoci_gym.process.chains import Chain

MAX_CELLS = 2**27

_MAX_TANGENTS = 200


@dataclass(frozen=True)
class Bound:
    """What no scheduler beats.

    Attributes:
        average_cost: The bound on the long-run cost per slot.
        price: λ, the charge for an update at which the sensors keep to the channels on average.
    """

    average_cost: float
    price: float


def bound(network: Any) -> Bound:
    """The Lagrangian bound of a `Network`, or of an environment's.

    It holds even for a scheduler that knows the content that each receiver last got.
    """
    relaxation = true_relaxation(network_of(network))
    return Bound(relaxation.average_cost, relaxation.price)


class _Tangent(NamedTuple):
    price: float
    height: float
    slope: float
    rounding: float = 0.0

    def at(self, price: float) -> float:
        return self.height + self.slope * (price - self.price)


class Relaxation:
    """The peak of g, for sensors of which each is one of `chains`, as `kinds` says."""

    def __init__(self, chains: Sequence[Chain], kinds: np.ndarray, channels: int) -> None:
        cells = sum(math.prod(chain.shape) for chain in chains)
        if cells > MAX_CELLS:
            raise ValueError(
                f"the {len(chains):,} distinct sensors have {cells:,} states in all, and the limit "
                f"is {MAX_CELLS:,}: lower their caps, or make more of them alike"
            )
        self._chains, self._kinds, self._channels = chains, kinds, channels
        _, self._firsts, self._copies = np.unique(kinds, return_index=True, return_counts=True)
        self._policies: dict[int, np.ndarray] = {}
        peak = self._peak()
        self.price = peak.price
        self.average_cost = peak.height if peak.height > peak.rounding else 0.0
        self.is_zero = peak.height <= 1e4 * peak.rounding  # or so near that a ratio would be noise

    @cached_property
    def gains(self) -> PackedTables:
        """Q(idle) - Q(update) at the price."""
        q_values = (optimum.q_values() for optimum in self._solve(self.price))
        gains = (each[..., 0] - each[..., 1] for each in q_values)
        return pack_tables(gains, [chain.shape for chain in self._chains], self._kinds)

    def _peak(self) -> _Tangent:
        rising = self._tangent(0.0)
        if rising.slope <= 0:
            return rising
        # If nobody ever updates, all rest at their caps.
        capped = [
            each.costs.penalty[-1] + each.costs.aoi_weight * each.max_aoi for each in self._chains
        ]
        falling = _Tangent(0.0, float(self._copies @ capped), -self._channels)
        for _ in range(_MAX_TANGENTS):
            rise = max(falling.at(rising.price) - rising.height, 0)
            price = rising.price + rise / (rising.slope - falling.slope)
            touching = self._tangent(price)
            if rising.at(price) - touching.height <= touching.rounding or touching.slope == 0:
                return touching
            rising, falling = (touching, falling) if touching.slope > 0 else (rising, touching)
        raise RuntimeError(f"the price of a channel did not settle in {_MAX_TANGENTS} steps")

    def _tangent(self, price: float) -> _Tangent:
        rows = [
            (optimum.average_cost, _update_rate(optimum), optimum.margin)
            for optimum in self._solve(price)
        ]
        cost, rate, rounding = (self._copies @ np.array(rows)).tolist()
        return _Tangent(price, cost - price * self._channels, rate - self._channels, rounding)

    def _solve(self, price: float) -> Iterator[methods.Optimum]:
        """Each kind alone at this extra price, starting from its policy at the last one."""
        for kind, chain in enumerate(self._chains):
            priced = chain.at_price(chain.costs.price + price)
            with error_context(sensor_label(self._firsts[kind])):
                if kind in self._policies:
                    optimum = methods.iterate_from(priced, self._policies[kind])
                else:
                    optimum = methods.policy_iteration(priced)
            self._policies[kind] = optimum.table
            yield optimum


@lru_cache(maxsize=1)
def true_relaxation(network: Network) -> Relaxation:
    """On chains that are true to the environment, with the content in them where it matters."""
    distinct, kinds = distinct_processes(network)
    return Relaxation([process.true_chain() for process in distinct], kinds, network.channels)


def _update_rate(optimum: methods.Optimum) -> float:
    chain, table = optimum.chain, optimum.table
    return long_run(chain, table, flow.plain_climb(chain, table))[0][flow.UPDATES]
