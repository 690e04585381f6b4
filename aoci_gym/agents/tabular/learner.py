"""Trains any of the three tuned tabular learners. `kernel.py` states their update rule."""

import numpy as np

from aoci_gym.agents.experience import Experience
from aoci_gym.agents.tabular.exploration import IDLE, UPDATE, exploration_table
from aoci_gym.agents.tabular.kernel import ENTRY, LearnerTables, LoopState, TabularRule, learn_until
from aoci_gym.agents.tabular.settings import TabularSettings
from aoci_gym.agents.tabular.tiles import tile_indices
from aoci_gym.agents.task import TrainingTask

MAX_STEPS_PER_CALL = 2**20  # Python notices Ctrl-C only between calls of the kernel


def learn(task: TrainingTask, settings: TabularSettings, seed: int) -> np.ndarray:
    """Trains, and returns Q[*observation, action]. It holds rewards, so larger is better."""
    rule = TabularRule(**{key: settings[key] for key in TabularRule._fields if key in settings})
    experience = Experience.empty(task.axes, task.table_shape)
    tables = _initial_tables(settings, experience)
    simulator = task.make_compiled_simulator()
    rng = np.random.default_rng(seed)

    loop_state = LoopState()
    for checkpoint in task.checkpoints:
        while loop_state.steps_taken < checkpoint:
            stop = min(loop_state.steps_taken + MAX_STEPS_PER_CALL, checkpoint)
            loop_state = learn_until(stop, task.budget, loop_state, rule, tables, simulator, rng)
        q = _q_table(tables).reshape(*task.table_shape, 2)
        task.submit_policy(q[..., UPDATE] >= q[..., IDLE], experience)
    return q


def _initial_tables(settings: TabularSettings, experience: Experience) -> LearnerTables:
    """Returns the tables of a learner that has taken no step, and that records in `experience`."""
    n_aocis, n_aois = experience.table_shape[:2]
    indices = tile_indices(experience.table_shape).reshape(n_aocis, n_aois, -1)
    return LearnerTables(
        states=np.zeros(indices.shape, ENTRY),
        tiles=np.zeros(indices.max() + 1, ENTRY),
        tile_indices=indices,
        exploration=exploration_table(settings),
        costs=experience.costs,
        outcomes=experience.outcomes,
    )


def _q_table(tables: LearnerTables) -> np.ndarray:
    """Returns Q[AoCI, AoI, context, action]: each state's values plus those of its tile."""
    return tables.states["values"] + tables.tiles["values"].take(tables.tile_indices, axis=0)
