"""Ask an agent about every state, and make sure that its answers depend on nothing else."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from aoci_gym._util.checks import check_float
from aoci_gym.adapters.agents import AgentAdapter
from aoci_gym.adapters.known_wrappers import name_of
from aoci_gym.adapters.observation_pipeline import InexactError, ObservationPipeline
from aoci_gym.adapters.probe_env import ProbeEnv, preserve_env_and_rng
from aoci_gym.adapters.random_draws import watch
from aoci_gym.envs.interface import check_actions
from aoci_gym.model import Model

# A network may one-hot encode every state, so a batch has to stay small.
_BATCH = 2048
# The slots of a trial run. It is longer for an agent that was seen to draw random numbers, and
# shorter for one that takes batches, which is slow to ask about one state.
_SLOTS, _SLOTS_IF_BATCHED, _IF_IT_DRAWS = 1000, 100, 40
_ROUNDING = 1e-5


def query_all_states(view: ObservationPipeline, actor: AgentAdapter) -> np.ndarray:
    """The table of an agent's answers. Raises `InexactError` if it has none."""
    view.require_exact()
    masks = view.masks() if actor.masked and view.masked else None
    states = view.model.states()
    batches = np.split(states, range(_BATCH, len(states), _BATCH))

    def ask(batch: np.ndarray) -> np.ndarray:
        allowed = None if masks is None else masks[tuple(batch.T)]
        answers, memory = actor.ask(view.show(batch), allowed, None)
        if memory is not None:
            raise InexactError(
                f"{name_of(actor.agent)} has a memory, so no table of states holds it. Score an "
                "agent that has none"
            )
        return checked_answers(answers, batch, actor.deterministic)

    with preserve_env_and_rng(view.stacks[0]):
        drew = watch(actor.agent, *(lens.wrapper for lens in view.lenses))
        table, again = np.zeros((2, *view.model.table_shape))
        for batch in batches:
            table[tuple(batch.T)] = ask(batch)
        if actor.candid and not drew():
            return table
        # A network's rounding depends on its batch, so only a function is asked in another order.
        if not actor.batched:
            batches = np.array_split(np.random.default_rng(0).permutation(states), len(batches))
        for batch in reversed(batches):
            again[tuple(batch.T)] = ask(batch)
        varies = abs(table - again) > _ROUNDING
        if varies.any() and (varies := varies & _reached(view.model, table)).any():
            raise _varies(np.argwhere(varies)[0].tolist())
        slots = 0 if actor.candid else _SLOTS_IF_BATCHED if actor.batched else _SLOTS
        rounded: set[tuple[int, ...]] = set()
        for state in islice(_run(view, table), slots * (_IF_IT_DRAWS if drew() else 1)):
            alone = np.array([state])
            if state in rounded or abs((answer := ask(alone)[0]) - table[state]) <= _ROUNDING:
                continue
            # Rounding may tip a near tie in one state, and then it does so every time.
            tipped = actor.batched and not rounded and not drew()
            if not (tipped and all(ask(alone)[0] == answer for _ in range(slots))):
                raise _varies(list(state))
            rounded.add(state)
    return table


def checked_answers(answers: Any, states: np.ndarray, deterministic: bool) -> np.ndarray:
    """Actions, or unless `deterministic`, chances of updating."""
    try:
        return _checked(answers, len(states), deterministic)
    except ValueError:
        if not isinstance(answers, list):
            raise
    # One at a time: to name the state at fault, or to accept a mix such as 1 and array([1]).
    checked = np.empty(len(states))
    for index, answer in enumerate(answers):
        try:
            checked[index] = _checked(answer, 1, deterministic)[0]
        except ValueError as error:
            raise ValueError(f"the policy's answer at {states[index].tolist()}: {error}") from None
    return checked


def _checked(answers: Any, count: int, deterministic: bool) -> np.ndarray:
    if not deterministic and (chances := np.ravel(answers)).dtype.kind == "f":
        for extreme in (chances.min(), chances.max()):
            check_float("the chance of updating", extreme, 0, 1)
        if len(chances) == count:
            return chances
    return check_actions(answers, count)


def _run(view: ObservationPipeline, table: np.ndarray) -> Iterator[tuple[int, ...]]:
    """The states that the table leads through, in the order in which an agent would meet them."""
    core, rng = ProbeEnv(view.stacks[0], seed=0), np.random.default_rng(0)
    core.reset()
    while True:
        state = core.observed(core.state)
        yield state
        core.step(int(rng.random() < table[state]))


def _reached(model: Model, table: np.ndarray) -> np.ndarray:
    """Where the table can lead. Elsewhere an agent may do as it likes, such as break ties."""
    from scipy.sparse import csgraph, diags

    from aoci_gym.process.export import to_sparse

    (idle, update), _ = to_sparse(model.process.chain(model.observe_content))
    states = model.states()
    chances = table[tuple(states.T)]
    moves = (diags(1 - chances) @ idle + diags(chances) @ update) > 0
    starts = np.flatnonzero((states[:, :2] == 1).all(axis=1))
    reached = np.zeros(table.shape, dtype=bool)
    reached[tuple(states.T)] = np.isfinite(csgraph.dijkstra(moves, indices=starts, min_only=True))
    return reached


def _varies(state: list[int]) -> InexactError:
    return InexactError(
        f"the policy gave two answers for the state {state}, so it samples or has a memory. If it "
        "samples, have it return its chance of updating, and pass deterministic=False"
    )
