"""One long run, summed in batches: compiled for a table, and slot by slot for anything else."""

from bisect import bisect
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

from aoci_gym._util.jit import kernel
from aoci_gym.adapters.agents import AgentAdapter
from aoci_gym.adapters.env_copy import EnvCopy
from aoci_gym.adapters.observation_pipeline import ObservationPipeline
from aoci_gym.adapters.probe_env import core_space, preserve_env_and_rng
from aoci_gym.adapters.query_states import checked_answers
from aoci_gym.policies import Policy
from aoci_gym.process.chains import context_first
from aoci_gym.process.compiled import context, first_state, is_stale, play_at_random, slot_cost
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import USUAL_START, State

MEASURES = (
    "average_cost",
    "average_aoci",
    "average_aoi",
    "update_rate",
    "average_penalty",
    "excess",
)
# A kernel does not see Ctrl-C, so it plays no more slots than this at a time.
_STRETCH = 2**21


class Tally:
    """The sum of each measure over each batch of slots."""

    def __init__(self, lengths: np.ndarray, advantages: np.ndarray | None) -> None:
        self.lengths, self.advantages = lengths, advantages
        self.sums = np.zeros((len(lengths), len(MEASURES)))


def play_table(
    view: ObservationPipeline, table: np.ndarray | None, tally: Tally, rng: np.random.Generator
) -> None:
    """Without a table, the genie plays."""
    law = law_in_arrays(view.model.process)
    table = None if table is None else context_first(table, view.model.table_shape)
    state: Any = tuple(map(int, first_state(law, USUAL_START, rng)))
    for sums, length in zip(tally.sums, tally.lengths.tolist(), strict=True):
        for done in range(0, length, _STRETCH):
            slots = min(_STRETCH, length - done)
            state = _roll_out(law, table, tally.advantages, state, slots, sums, rng)


def play_wrapped(
    view: ObservationPipeline, table: np.ndarray | None, tally: Tally, rng: np.random.Generator
) -> None:
    """A table or the genie, under wrappers that do more than map observations."""
    stack = view.stacks[0]
    policy = None if table is None else Policy(table, seed=int(rng.integers(2**31)))
    # A table reads the state itself, unless the wrappers do nothing but disturb it.
    disturbed = not list(view) and view.space == core_space(stack)

    def action(double: EnvCopy) -> int:
        state = double.core.state
        if policy is None:
            return is_stale(state)
        return policy(double.observation if disturbed else double.core.observed(state))

    _play(view, action, tally, rng)


def play_agent(
    view: ObservationPipeline, actor: AgentAdapter, tally: Tally, rng: np.random.Generator
) -> None:
    masked, memory = actor.masked and view.masked, None

    def chance(double: EnvCopy) -> float:
        nonlocal memory
        masks = double.mask()[None] if masked else None
        answers, memory = actor.ask([double.observation], masks, None if double.fresh else memory)
        if isinstance(answers[0], int | np.integer | np.bool_) and answers[0] in (0, 1):
            return int(answers[0])
        state = np.array([double.core.observed(double.core.state)])
        return checked_answers(answers, state, actor.deterministic)[0]

    _play(view, chance, tally, rng)


def _play(
    view: ObservationPipeline,
    chance: Callable[[EnvCopy], float],
    tally: Tally,
    rng: np.random.Generator,
) -> None:
    seed = int(rng.integers(2**31))
    ends, played = tally.lengths.cumsum().tolist(), 0

    def count(state: State, action: int, cost: float, sent: bool) -> None:
        nonlocal played
        if played < ends[-1]:
            sums = tally.sums[bisect(ends, played)]
            _count(double.core.law, tally.advantages, state, action, cost, sent, sums)
        played += 1

    with preserve_env_and_rng(view.stacks[0], seed):
        double = EnvCopy(view.stacks[0], seed)
        double.core.on_slot = count  # beneath the wrappers, which may change or repeat an action
        while played < ends[-1]:
            update = chance(double)
            double.step(int(update == 1 or (update > 0 and rng.random() < update)))


@kernel
def _roll_out(
    law: Law,
    table: np.ndarray | None,
    advantages: np.ndarray | None,
    state: State,
    slots: int,
    sums: np.ndarray,
    rng: np.random.Generator,
) -> State:
    for _ in range(slots):
        aoci, aoi = state[:2]
        if table is None:
            action = int(is_stale(state))
        else:
            chance = table[context(law, state, len(table)), aoci, aoi]
            action = int(chance == 1 or (chance > 0 and rng.random() < chance))
        after, cost, sent, _delivered, _changed = play_at_random(law, state, action, rng)
        _count(law, advantages, state, action, cost, sent, sums)
        state = after
    return state


@register_jitable(_nrt=False, forceinline=True)
def _count(
    law: Law,
    advantages: np.ndarray | None,
    state: State,
    action: int,
    cost: float,
    sent: float,
    sums: np.ndarray,
) -> None:
    aoci, aoi = state[0], state[1]
    sums[0] += cost
    sums[1] += aoci
    sums[2] += aoi
    sums[3] += sent
    sums[4] += slot_cost(law, aoci, aoi, False)
    if advantages is not None:
        sums[5] += advantages[context(law, state, len(advantages)), aoci, aoi, action]
