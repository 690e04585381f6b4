"""What scoring a network costs, beside simulating one sensor."""

from collections.abc import Iterator
from functools import partial

import aoci_gym
from aoci_gym.network import SCHEDULERS, Network, score
from aoci_gym.network.variants import make_variant
from benchmarks.timing import Measurement, median_times, timed

_SENSORS = 1000
_SLOTS = 100_000
_SIMULATED_SLOTS = 10**7


def measurements() -> Iterator[Measurement]:
    """Yields the time of a sensor's slot, and how the time grows with the sensors."""
    yield _time_per_sensor_and_slot()
    yield _growth_with_sensors()


def _time_per_sensor_and_slot() -> Measurement:
    """Times every named scheduler. The warm-up and the indices are charged to the scored slots."""
    model = aoci_gym.Model("walk:4,0.2", 0.8)
    simulate = partial(aoci_gym.simulate, model, aoci_gym.solve(model).policy, _SIMULATED_SLOTS)
    network = _make_network(_SENSORS)
    # These load the kernels.
    simulate()
    score(network, "whittle", steps=30)

    trials = {"simulate": timed(simulate, scale=1 / _SIMULATED_SLOTS)}
    for name in SCHEDULERS:
        trials[name] = timed(partial(score, network, name, _SLOTS), scale=1 / (_SENSORS * _SLOTS))
    times = median_times(trials, rounds=3)
    simulate_time = times.pop("simulate")
    ratios = {name: seconds / simulate_time for name, seconds in times.items()}
    slowest = max(ratios, key=lambda name: ratios[name])
    return Measurement(
        f"`network.score`, {_SENSORS:,} sensors for {_SLOTS:,} slots, for each sensor and slot",
        f"{min(ratios.values()):.1f}× to {ratios[slowest]:.1f}× (`{slowest}`) "
        f"`simulate`'s {simulate_time * 1e9:.1f} ns",
    )


def _growth_with_sensors() -> Measurement:
    trials = {
        n_sensors: timed(partial(score, _make_network(n_sensors), "lagrange", steps=10_000))
        for n_sensors in (1000, 10_000)
    }
    small, large = median_times(trials, rounds=3).values()
    return Measurement("`network.score`, 1,000 to 10,000 sensors", f"{large / small:.1f}× the time")


def _make_network(n_sensors: int) -> Network:
    """Returns the default four kinds in turn, with one channel for every ten sensors."""
    return make_variant(Network(), n_sensors, channels=n_sensors // 10)
