"""How far a scheduler lies above the bound.

Averaging its costs would drown a small excess in noise. With Aᵢ = Qᵢ - min Qᵢ for sensor i alone
at the price λ, the Bellman equation turns the long-run cost of any scheduler into

    cost - bound = mean over slots of [ Σ Aᵢ(sᵢ, aᵢ) + λ·(channels left unused) ]

No term is negative, and all are near 0 for a good scheduler, so their mean is far steadier.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from aoci_gym._util import batch_means
from aoci_gym._util.checks import check_int, error_context
from aoci_gym._util.jit import kernel, leaf
from aoci_gym.network import spaces
from aoci_gym.network.kernels import (
    DRAWS_PER_SLOT,
    PackedLaws,
    PackedTables,
    draw_first_states,
    fill_actions,
    law_of,
    look_up,
    new_counters,
    pack_laws,
    state_of,
    step_sensor,
)
from aoci_gym.network.model import Network
from aoci_gym.network.ranking import RankingRule, RankingScheduler, choose_sensors
from aoci_gym.network.relaxation import true_relaxation
from aoci_gym.network.schedulers import rule_of
from aoci_gym.network.subjects import as_function, network_of, observation_wrappers
from aoci_gym.process.slot import FIELDS, USUAL_START

STEPS = 100_000

_STRETCH = 2_000_000  # sensors × slots in one call of the kernel, which does not hear Ctrl-C
_WARM_UP_CAPS = 5
_DRIFT = 0.6  # independent batches correlate more than this about once in 10,000 runs


@dataclass(frozen=True, eq=False)
class Score:
    """A scheduler's long-run averages, estimated from one run.

    Attributes:
        average_cost: The cost per slot.
        excess: The share by which that lies above the bound. None if the bound is 0.
        interval: The 95% confidence interval (low, high) of `excess`, or None with it.
        cost_interval: That of `average_cost`.
        bound: The cost that no scheduler beats.
        settled: False if the cost drifted during the run. The intervals are then too narrow.
        average_aoci: Each sensor's mean AoCI.
        update_rate: The share of slots in which each sensor sent.
    """

    average_cost: float
    excess: float | None
    interval: tuple[float, float] | None
    cost_interval: tuple[float, float]
    bound: float
    settled: bool
    average_aoci: np.ndarray = field(repr=False)
    update_rate: np.ndarray = field(repr=False)


def score(network: Any, scheduler: Any, steps: int = STEPS, seed: int | None = 0) -> Score:
    """Play a scheduler for `steps` slots, after a warm-up that is not counted.

    Args:
        network: A `Network`, or an environment. The scheduler is shown what that shows.
        scheduler: One of `SCHEDULERS`, a function of the observation, or an object with
            `predict`. It is asked in every slot, so it may have a memory or draw lots.
        steps: The slots that count.
        seed: With one seed, all schedulers meet the same random numbers.
    """
    subject, network = network, network_of(network)
    steps, rng = check_run(steps, seed)
    observation_wrappers(subject)  # others could change the actions even of a named scheduler
    if not (callable(scheduler) or hasattr(scheduler, "predict")):
        scheduler = getattr(scheduler, "scheduler", scheduler)  # of an Optimum or a Run
    if isinstance(scheduler, str):
        chooser: RankingRule | Callable = rule_of(network, scheduler)
    elif type(scheduler) is RankingScheduler and scheduler.network == network:
        chooser = scheduler.rule
    else:
        chooser = as_function(subject, scheduler)
    relaxation, rollout = true_relaxation(network), _Rollout(network, chooser, rng)

    # All sensors start fresh and in step. They need some cycles to spread out, or to starve.
    cap = max(max(sensor.max_aoci, sensor.max_aoi) for sensor in network.sensors)
    rollout.play(max(steps // 10, _WARM_UP_CAPS * cap))
    rollout.tallies[:] = 0
    lengths = batch_means.batch_lengths(steps)
    means = np.array([rollout.play(length) / length for length in lengths.tolist()])

    least, above = relaxation.average_cost, float(means @ lengths / steps)
    margin = float(batch_means.margins(means))
    low, high = max(above - margin, 0), above + margin
    swings = means - means.mean()
    return Score(
        average_cost=least + above,
        excess=None if relaxation.is_zero else above / least,
        interval=None if relaxation.is_zero else (low / least, high / least),
        cost_interval=(least + low, least + high),
        bound=least,
        settled=bool(swings[1:] @ swings[:-1] <= _DRIFT * swings @ swings + (1e-9 * high) ** 2),
        average_aoci=rollout.tallies[:, 0] / steps,
        update_rate=rollout.tallies[:, 1] / steps,
    )


def check_run(steps: Any, seed: Any) -> tuple[int, np.random.Generator]:
    rng = np.random.default_rng(None if seed is None else check_int("seed", seed, 0))
    return check_int("steps", steps, batch_means.BATCHES, 10**12), rng


class _Rollout:
    def __init__(
        self, network: Network, chooser: RankingRule | Callable, rng: np.random.Generator
    ) -> None:
        relaxation, count = true_relaxation(network), len(network.sensors)
        self.tallies = np.zeros((count, 2), dtype=np.int64)
        self._network, self._chooser, self._slot = network, chooser, 0
        self._cells = spaces.observed_cells(network)
        self._states, fleet = np.zeros((count, len(FIELDS)), dtype=np.int64), pack_laws(network)
        draw_first_states(fleet, self._states[None], np.array([USUAL_START] * count), rng)
        self._lots, counters = int(new_counters((), rng)), new_counters(count, rng)
        # numba takes plain tuples far sooner.
        gains, price = tuple(relaxation.gains), relaxation.price
        self._books = tuple(fleet), gains, price, network.channels, counters, self.tallies

    def play(self, slots: int) -> float:
        """Returns the sum of the slots' costs above the bound."""
        first, total, chooser, states = self._slot, 0.0, self._chooser, self._states
        self._slot = end = first + slots
        if isinstance(chooser, RankingRule):
            stretch = max(_STRETCH // len(states), 1)
            for slot in range(first, end, stretch):
                last = min(slot + stretch, end)
                total += _follow(self._books, states, chooser, slot, last, self._lots)
            return total
        for slot in range(first, end):
            action = chooser(states.take(self._cells))
            with error_context("the scheduler's answer"):
                names = spaces.check_actions(self._network, action)[0]
            total += _obey(self._books, states, names, slot)
        return total


@kernel
def _follow(
    books: tuple, states: np.ndarray, rule: RankingRule, first: int, end: int, lots: int
) -> float:
    fleet, channels, total = PackedLaws(*books[0]), books[3], 0.0
    spare, actions = np.empty((4, len(states))), np.empty(len(states), dtype=np.int8)
    for slot in range(first, end):
        choose_sensors(fleet, rule, states, channels, slot, lots, spare, actions)
        total += _play(books, states, actions, slot)
    return total


@kernel
def _obey(books: tuple, states: np.ndarray, names: np.ndarray, slot: int) -> float:
    actions = np.empty(len(states), dtype=np.int8)
    fill_actions(names, actions)
    return _play(books, states, actions, slot)


@leaf
def _play(books: tuple, states: np.ndarray, actions: np.ndarray, slot: int) -> float:
    """One slot. Returns its term of the sum, and adds to tallies[sensor] the AoCI and `sent`."""
    fleet_fields, gain_fields, price, unused, counters, tallies = books
    fleet, gains, total = PackedLaws(*fleet_fields), PackedTables(*gain_fields), 0.0
    for sensor in range(len(states)):
        law, state = law_of(fleet, sensor), state_of(states, sensor)
        gain = look_up(gains, sensor, law, state)
        sent = step_sensor(
            law, states, sensor, actions[sensor], counters[sensor] + DRAWS_PER_SLOT * slot
        )[1]
        total += max(gain * (1 - 2 * sent), 0.0)
        unused -= sent
        tallies[sensor, 0] += state[0]
        tallies[sensor, 1] += sent
    return total + price * unused
