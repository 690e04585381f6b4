"""`values` beside `evaluate`, and how its time and memory grow with the model.

Times are CPU times, which other processes affect less.
"""

import time
from collections.abc import Callable, Iterator
from functools import partial

import aoci_gym
from benchmarks.timing import Measurement, Trial, median_times, peak_allocated_bytes, timed

_GAMMAS = (0.5, 0.9, 0.99, 0.9999, 1.0)
_THRESHOLD = aoci_gym.policies.threshold(4)
_POLICIES = {"a threshold": _THRESHOLD, "the optimum": None}
# Each pair of caps differs by a factor of √10, and so the states by a factor of ten.
_CAPS = {"AoCI-v0": (316, 1000), "AoCI-Field-v0": (60, 190)}
_ROUNDS = 7


def measurements() -> Iterator[Measurement]:
    """Yields, for two scenarios, the time of `values` against `evaluate`'s, and its growth."""
    for env_id, caps in _CAPS.items():
        yield _beside_evaluate(env_id)
        yield _growth(env_id, caps, "a threshold")
        yield _growth(env_id, caps, "the optimum")


def _beside_evaluate(env_id: str) -> Measurement:
    """Returns the ratios of CPU time, for a threshold policy and the optimum at each discount."""
    model = aoci_gym.scenarios.model(env_id)
    trials: dict[object, Trial] = {
        "evaluate": _cpu_timed(partial(aoci_gym.evaluate, model, _THRESHOLD))
    }
    for name, policy in _POLICIES.items():
        for gamma in _GAMMAS:
            trials[name, gamma] = _cpu_timed(partial(aoci_gym.values, model, policy, gamma))
    median_times(trials, rounds=2)  # loads the kernels
    times = median_times(trials, _ROUNDS)

    spans = []
    for name in _POLICIES:
        ratios = [times[name, gamma] / times["evaluate"] for gamma in _GAMMAS]
        spans.append(f"{min(ratios):.1f}× to {max(ratios):.1f}× for {name}")
    return Measurement(
        f"`values` against `evaluate`, `{env_id}`, γ from {_GAMMAS[0]} to 1",
        f"{', '.join(spans)}, of {times['evaluate'] * 1e3:.2g} ms",
    )


def _growth(env_id: str, caps: tuple[int, int], policy_name: str) -> Measurement:
    """Returns by what factors the time and the memory grow between two caps, at γ = 0.9999."""
    trials = {}
    peak_bytes = {}
    for cap in caps:
        model = aoci_gym.scenarios.model(env_id, max_aoci=cap)
        work = partial(aoci_gym.values, model, _POLICIES[policy_name], 0.9999)
        trials[cap] = _cpu_timed(work)
        peak_bytes[cap] = peak_allocated_bytes(work)
    times = median_times(trials, rounds=3)

    small, large = caps
    return Measurement(
        f"`values` of {policy_name}, `{env_id}`, caps {small:,} to {large:,}",
        f"{times[large] / times[small]:.1f}× the time, to {times[large]:.2g} s, and "
        f"{peak_bytes[large] / peak_bytes[small]:.1f}× the memory, "
        f"to {peak_bytes[large] / 1e6:.0f} MB",
    )


def _cpu_timed(work: Callable[[], object]) -> Trial:
    return timed(work, clock=time.process_time)
