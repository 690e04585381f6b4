"""Asks an agent about every state, and makes sure that its answers depend on nothing else."""

from collections.abc import Callable, Iterator

import numpy as np

from aoci_gym.adapters.action_masks import mask_table
from aoci_gym.adapters.answers import update_chances
from aoci_gym.adapters.known_wrappers import class_name
from aoci_gym.adapters.libraries.base import AgentAdapter, AgentInputs
from aoci_gym.adapters.wrapper_study.env_copy import make_probe, preserve_env_and_rng
from aoci_gym.adapters.wrapper_study.pipeline import InexactError, ObservationPipeline
from aoci_gym.adapters.wrapper_study.random_draws import watch_for_draws
from aoci_gym.model import Model

_BATCH_SIZE = 2048  # a network may one-hot encode every state, so a batch has to stay small
_TOLERANCE = 1e-5  # two chances that differ by no more are the same answer

# The slots of the run that looks for hidden memory.
_RUN_SLOTS = 1000
_RUN_SLOTS_IF_BATCHED = 100  # such an agent is slow to ask about one state
_RUN_FACTOR_IF_RANDOM = 40  # for one that was seen to draw random numbers


def query_all_states(pipeline: ObservationPipeline, adapter: AgentAdapter) -> np.ndarray:
    """Returns the agent's chance of updating in each state, indexed by the raw observation.

    Raises:
        InexactError: If its actions depend on more than the state.
    """
    pipeline.require_exact()
    query = _Query(pipeline, adapter)
    with preserve_env_and_rng(pipeline.stack):
        transforms = [effect.transform for effect in pipeline.effects]
        has_drawn = watch_for_draws(adapter.agent, *transforms)
        table = query.table(query.batches)
        if has_drawn() or not adapter.declares_state:
            _check_in_another_order(query, table)
        if not adapter.declares_state:
            _check_along_a_run(query, table, has_drawn)
    return table


class _Query:
    """Puts states to an agent, through the wrappers and with the masks of its environment."""

    def __init__(self, pipeline: ObservationPipeline, adapter: AgentAdapter) -> None:
        self.pipeline = pipeline
        self.adapter = adapter
        self.model: Model = pipeline.problem.model
        states = self.model.states()
        self.batches = np.split(states, range(_BATCH_SIZE, len(states), _BATCH_SIZE))
        self._masks = mask_table(pipeline) if adapter.takes_masks and pipeline.has_masks else None

    def chances(self, states: np.ndarray, *, episode_start: bool) -> np.ndarray:
        """Returns the chance of updating in each of the states."""
        masks = None if self._masks is None else self._masks[tuple(states.T)]
        observations = self.pipeline.show(states)
        inputs = AgentInputs(observations, masks, memory=None, episode_start=episode_start)
        answers, memory = self.adapter.act(inputs)
        if memory is not None:
            raise InexactError(
                f"{class_name(self.adapter.agent)} has a memory, so no table of states holds it. "
                "Score an agent that has none"
            )
        return update_chances(answers, states, self.adapter.deterministic)

    def table(self, batches: list[np.ndarray]) -> np.ndarray:
        """Returns the chances as a table, having asked about the batches in this order."""
        table = np.zeros(self.model.table_shape)
        for batch in batches:
            table[tuple(batch.T)] = self.chances(batch, episode_start=True)
        return table


def _check_in_another_order(query: _Query, table: np.ndarray) -> None:
    """Asks about every state again. Raises if an answer differs where the table can lead."""
    batches = query.batches
    # A network's rounding depends on its batch, so only a function gets the states shuffled.
    if not query.adapter.batched:
        shuffled = np.random.default_rng(0).permutation(np.vstack(batches))
        batches = np.array_split(shuffled, len(batches))
    differs = abs(table - query.table(batches[::-1])) > _TOLERANCE
    if differs.any():
        differing_states = np.argwhere(differs & _reachable(query.model, table))
        if len(differing_states):
            raise _two_answers_error(differing_states[0])


def _check_along_a_run(query: _Query, table: np.ndarray, has_drawn: Callable[[], bool]) -> None:
    """Asks about one state at a time, in the order of a real run. Raises if an answer differs."""
    batched = query.adapter.batched
    slots = _RUN_SLOTS_IF_BATCHED if batched else _RUN_SLOTS
    run_slots = slots * _RUN_FACTOR_IF_RANDOM if has_drawn() else slots
    tipped_state = None
    for slot, state in enumerate(_states_of_a_run(query.pipeline, table, run_slots)):
        if tuple(state) == tipped_state:
            continue
        answer = query.chances(state[None], episode_start=slot == 0)[0]
        if abs(answer - table[tuple(state)]) <= _TOLERANCE:
            continue
        # Outside a batch, rounding may tip a near tie in one state. It then does so every time.
        may_be_rounding = batched and tipped_state is None and not has_drawn()
        if not may_be_rounding or any(
            query.chances(state[None], episode_start=False)[0] != answer for _ in range(slots)
        ):
            raise _two_answers_error(state)
        tipped_state = tuple(state)


def _states_of_a_run(
    pipeline: ObservationPipeline, table: np.ndarray, slots: int
) -> Iterator[np.ndarray]:
    probe = make_probe(pipeline.stack, seed=0)
    rng = np.random.default_rng(0)
    probe.reset()
    for _ in range(slots):
        state = probe.raw_observation()
        yield state
        probe.step(int(rng.random() < table[tuple(state)]))


def _reachable(model: Model, table: np.ndarray) -> np.ndarray:
    """Returns a mask of the states that the table can lead to.

    Elsewhere an agent may do as it likes, such as break ties at random.
    """
    from scipy.sparse import diags

    from aoci_gym.process.export import reachable_states, to_sparse

    chain = model.process.chain(model.observe_content)
    (idle, update), _ = to_sparse(chain)
    index = tuple(model.states().T)
    moves = diags(1 - table[index]) @ idle + diags(table[index]) @ update
    reachable = np.zeros(table.shape, dtype=bool)
    reachable[index] = reachable_states(chain, moves)
    return reachable


def _two_answers_error(state: np.ndarray) -> InexactError:
    return InexactError(
        f"the policy gave two answers for the state {state.tolist()}, so it samples or has a "
        "memory. If it samples, have it return its chance of updating, and pass deterministic=False"
    )
