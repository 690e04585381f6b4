"""Asks an agent about every state, and makes sure that its answers depend on nothing else.

Memory or sampling is found by trial. The agent is asked about every state twice, in two orders, and
then along a run, which is longer if it drew a random number. Rarer behaviour can be missed.
"""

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
        table, odd_state = _table_and_odd_state(query, has_drawn)
        if odd_state is not None and query.in_batches:
            # The rows of a batch depend on each other, if only by rounding at a near tie.
            query.in_batches = False
            table, odd_state = _table_and_odd_state(query, has_drawn)
    if odd_state is not None:
        raise _two_answers_error(odd_state)
    return table


class _Query:
    """Puts states to an agent, through the wrappers and with the masks of its environment.

    Attributes:
        states: All of them.
        in_batches: True while it puts many to the agent in one call.
    """

    def __init__(self, pipeline: ObservationPipeline, adapter: AgentAdapter) -> None:
        self.pipeline = pipeline
        self.adapter = adapter
        self.model: Model = pipeline.problem.model
        self.states = self.model.states()
        self.in_batches = adapter.batched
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

    def batches(self, states: np.ndarray) -> list[np.ndarray]:
        """Returns states, or their numbers, in the groups in which they are put to the adapter."""
        size = 1 if self.adapter.batched and not self.in_batches else _BATCH_SIZE
        return np.split(states, range(size, len(states), size))

    def table(self, batches: list[np.ndarray]) -> np.ndarray:
        """Returns the chances as a table, having asked about the batches in this order."""
        reading = self.adapter.reading
        table = np.zeros(self.model.table_shape)
        for batch in batches:
            table[tuple(batch.T)] = self.chances(batch, episode_start=True)
        # One reading must hold for all states, and a late state may have overturned the first.
        return table if self.adapter.reading == reading else self.table(batches)


def _table_and_odd_state(
    query: _Query, has_drawn: Callable[[], bool]
) -> tuple[np.ndarray, np.ndarray | None]:
    """Returns the agent's table, and a state in which it answers otherwise when asked alone."""
    table = query.table(query.batches(query.states))
    may_vary = has_drawn() or not query.adapter.declares_state
    if may_vary:
        _check_in_another_order(query, table)
    if not (may_vary or query.in_batches):
        return table, None
    for state, episode_start in _states_to_ask_alone(query, table, has_drawn()):
        answer = query.chances(state[None], episode_start=episode_start)[0]
        if abs(answer - table[tuple(state)]) > _TOLERANCE:
            return table, state
    return table, None


def _check_in_another_order(query: _Query, table: np.ndarray) -> None:
    """Asks about every state again. Raises if an answer differs where the table can lead."""
    if query.in_batches:  # a network's rounding depends on its batch, so those stay whole
        batches = query.batches(query.states)
    else:
        order = np.random.default_rng(0).permutation(len(query.states))
        batches = [query.states[rows] for rows in query.batches(order)]
    differs = abs(table - query.table(batches[::-1])) > _TOLERANCE
    if differs.any():
        differing_states = np.argwhere(differs & _reachable(query.model, table))
        if len(differing_states):
            raise _two_answers_error(differing_states[0])


def _states_to_ask_alone(
    query: _Query, table: np.ndarray, is_random: bool
) -> Iterator[tuple[np.ndarray, bool]]:
    """Yields states, each with whether it starts an episode: those of a real run, in their order,
    and for a table that came from batches, a sample of all."""
    slots = _RUN_SLOTS_IF_BATCHED if query.adapter.batched else _RUN_SLOTS
    if is_random:
        slots *= _RUN_FACTOR_IF_RANDOM
    for slot, state in enumerate(_states_of_a_run(query.pipeline, table, slots)):
        yield state, slot == 0
    if query.in_batches:
        for state in query.pipeline.problem.sample_states():
            yield state, True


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
