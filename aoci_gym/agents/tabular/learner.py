"""Trains any of the three tuned tabular learners. `kernel.py` states their update rule."""

import math

import numpy as np

from aoci_gym.agents.experience import Experience
from aoci_gym.agents.tabular.exploration import IDLE, UPDATE, exploration_table
from aoci_gym.agents.tabular.kernel import ENTRY, LearnerTables, LoopState, TabularRule, learn_until
from aoci_gym.agents.tabular.settings import TabularSettings
from aoci_gym.agents.task import TrainingTask

MAX_STEPS_PER_CALL = 2**20  # Python notices Ctrl-C only between calls of the kernel

_FIRST_SHARED_AOCI = 8
_AOCI_TILES_PER_OCTAVE = 1.5
_SHARED_AOCI_OFFSET = 4  # so that the first shared tile follows those of the single AoCIs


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


def tile_indices(table_shape: tuple[int, ...]) -> np.ndarray:
    """Returns a table that holds the index of each observation's tile.

    A tile spans an octave of AoIs, and two thirds of an octave of AoCIs. Each AoCI below 8 has its
    own tiles, since one slot matters there. Odd and even AoIs are kept apart, since a source can
    alternate. So are observations that differ in anything but the ages.
    """
    n_aocis, n_aois, *context_shape = table_shape
    aocis = np.arange(n_aocis)
    shared_tiles = (_SHARED_AOCI_OFFSET + _AOCI_TILES_PER_OCTAVE * np.log2(aocis + 1)).astype(int)
    aoci_tiles = np.where(aocis < _FIRST_SHARED_AOCI, aocis, shared_tiles)

    aois = np.arange(n_aois)
    aoi_tiles = 2 * np.log2(aois + 1).astype(int) + aois % 2

    n_contexts = math.prod(context_shape)
    age_tiles = np.add.outer(aoci_tiles * (aoi_tiles.max() + 1), aoi_tiles)
    return np.add.outer(age_tiles * n_contexts, np.arange(n_contexts)).reshape(table_shape)
