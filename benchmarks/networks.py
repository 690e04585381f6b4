"""What scoring a network costs, beside simulating one sensor. Yields lines of a table."""

from collections.abc import Iterator
from functools import partial

import aoci_gym
from aoci_gym.network import SCHEDULERS, Network, score
from benchmarks.timing import medians, timed

_SENSORS, _SLOTS = 1000, 100_000


def lines() -> Iterator[tuple[str, str]]:
    """Times include the warm-up and the indices, and are shared among the slots that count."""
    model, steps = aoci_gym.Model("walk:4,0.2", 0.8), 10**7
    alone = partial(aoci_gym.simulate, model, aoci_gym.solve(model).policy, steps)
    works = {name: partial(score, _network(_SENSORS), name) for name in SCHEDULERS}
    for work in (alone, partial(works["whittle"], 30)):
        work()  # loads the kernels
    trials = {
        name: timed(partial(work, _SLOTS), 1 / (_SENSORS * _SLOTS)) for name, work in works.items()
    }
    times = medians({"simulate": timed(alone, 1 / steps), **trials}, 3)
    unit, slowest = times.pop("simulate"), max(SCHEDULERS, key=times.__getitem__)
    yield (
        f"`network.score`, {_SENSORS:,} sensors for {_SLOTS:,} slots, for each sensor and slot",
        f"{min(times.values()) / unit:.1f}× to {times[slowest] / unit:.1f}× (`{slowest}`) "
        f"`simulate`'s {unit * 1e9:.1f} ns",
    )
    sizes = {size: partial(score, _network(size), "lagrange", 10_000) for size in (1000, 10_000)}
    small, large = medians({size: timed(work) for size, work in sizes.items()}, 3).values()
    yield "`network.score`, 1,000 to 10,000 sensors", f"{large / small:.1f}× the time"


def _network(sensors: int) -> Network:
    return Network(Network().sensors * (sensors // 4), sensors // 10)
