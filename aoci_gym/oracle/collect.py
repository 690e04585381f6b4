"""`collect`: episodes of any policy as flat arrays, for offline RL and off-policy evaluation."""

from typing import Any

import numpy as np

from aoci_gym._types import ModelLike, PolicyLike
from aoci_gym._util.checks import check_int, short_repr
from aoci_gym._util.jit import kernel
from aoci_gym.adapters.models import shared_model
from aoci_gym.adapters.tabulate import table_unless_genie
from aoci_gym.adapters.unwrap import stacks_of
from aoci_gym.adapters.wrapper_study.pipeline import InexactError, ObservationPipeline, pipeline_of
from aoci_gym.envs.interface import observed_fields
from aoci_gym.oracle.rollouts import draw_action
from aoci_gym.process.chains import to_kernel_layout
from aoci_gym.process.law import Law, law_in_arrays
from aoci_gym.process.slot import FIELDS, USUAL_START, State, first_state, play_slot_with_rng
from aoci_gym.scenarios import TIME_LIMIT

_MAX_BYTES = 4 * 10**9
# The data is made in parts, which keeps the scratch memory small and lets Ctrl-C through.
_STEPS_PER_PART = 2**16
_N_FIELDS = len(FIELDS)


def collect(
    model: ModelLike,
    policy: PolicyLike,
    episodes: int,
    episode_steps: int = TIME_LIMIT,
    seed: int | None = 0,
    *,
    deterministic: bool = True,
) -> dict[str, np.ndarray]:
    """Plays a policy for some episodes, and returns every step as a row of data.

    Args:
        model: A `Model`, a scenario's id or an environment. The observations are as it shows them,
            through its wrappers. The rewards are the model's own, like those of `values`.
        policy: Whatever `evaluate` takes.
        episodes: How many to play. Each begins as `reset` does.
        episode_steps: The steps in each, whatever time limit the environment has.
        seed: One seed gives one dataset. With more episodes, it begins with the same ones.
        deterministic: Play an agent's likeliest actions. If False, it samples them, and a function
            may return its chance of updating. A table is always played as it is.

    Returns:
        Arrays with a row for each step, episode after episode, under D4RL's names: `observations`,
        `actions`, `rewards`, `next_observations`, `terminals` and `timeouts`. No step is terminal,
        and the last of each episode is a timeout. `action_probabilities` is the exact chance of
        the action that was taken. For the genie it is 1, since that sees the source.

    Raises:
        ValueError: If `evaluate` would refuse the policy, or the arrays would exceed 4 GB.

    Example:
        >>> import aoci_gym
        >>> data = aoci_gym.collect("AoCI-v0", aoci_gym.policies.threshold(2), 5, episode_steps=10)
        >>> print(data["observations"].shape, data["actions"][:2], data["rewards"][:2])
        (50, 2) [0 1] [ -1. -14.]
    """
    episodes = check_int("episodes", episodes)
    episode_steps = check_int("episode_steps", episode_steps)
    rng = np.random.default_rng(None if seed is None else check_int("seed", seed, 0))
    stacks = stacks_of(model)
    sensor = shared_model(stacks)
    pipeline = pipeline_of(stacks)
    try:
        pipeline.require_exact()
        data = _empty_data(pipeline, episodes, episode_steps)
        table = table_unless_genie(model, sensor, policy, deterministic)
    except InexactError as error:  # whose advice to simulate would give no data
        raise ValueError(f"{error.cause}. Or collect the steps in a loop of your own") from None
    if table is not None:
        table = to_kernel_layout(table, sensor.table_shape)

    law = law_in_arrays(sensor.process)
    state: Any = (0,) * _N_FIELDS
    for first_step in range(0, episodes * episode_steps, _STEPS_PER_PART):
        part = {name: rows[first_step:][:_STEPS_PER_PART] for name, rows in data.items()}
        outputs = part["actions"], part["action_probabilities"], part["rewards"]
        state, states = _play_steps(law, table, state, first_step, episode_steps, rng, *outputs)
        shown, (rows, next_rows) = _show_distinct(pipeline, states)
        # No row needs clipping, but in its usual mode `take` would copy through a buffer.
        shown.take(rows, axis=0, out=part["observations"], mode="clip")
        shown.take(next_rows, axis=0, out=part["next_observations"], mode="clip")
    data["timeouts"][episode_steps - 1 :: episode_steps] = True
    return data


def _empty_data(
    pipeline: ObservationPipeline, episodes: int, episode_steps: int
) -> dict[str, np.ndarray]:
    """Returns the arrays, filled with zeros. Raises ValueError if they cannot hold the data."""
    space = pipeline.stack.observation_space
    if space.shape is None:
        raise ValueError(
            f"an observation of {short_repr(space)} is no row of an array: wrap the environment in "
            "gymnasium.wrappers.FlattenObservation"
        )
    # A wrapper may declare another type than it returns.
    shown = np.asarray(pipeline.show(pipeline.problem.sample_states()))
    observation = np.dtype((shown.dtype, shown.shape[1:]))
    row_types = {
        "observations": observation,
        "actions": np.dtype(np.int64),
        "rewards": np.dtype(np.float64),
        "next_observations": observation,
        "terminals": np.dtype(bool),
        "timeouts": np.dtype(bool),
        "action_probabilities": np.dtype(np.float64),
    }
    max_steps = _MAX_BYTES // sum(row.itemsize for row in row_types.values())
    if episodes * episode_steps > max_steps:
        raise ValueError(
            f"episodes={episodes:,} and episode_steps={episode_steps:,} would take more than "
            f"{_MAX_BYTES / 1e9:g} GB, which hold {max_steps:,} of these steps: collect fewer at a "
            "time, with another seed for each call"
        )
    return {name: np.zeros(episodes * episode_steps, row) for name, row in row_types.items()}


def _show_distinct(
    pipeline: ObservationPipeline, states: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the distinct observations of states[..., field], and each state's row among them."""
    model = pipeline.problem.model
    entries = tuple(states[..., field] for field in observed_fields(model))
    cells = np.ravel_multi_index(entries, model.table_shape)
    distinct = np.unique(cells)
    shown = pipeline.show(np.column_stack(np.unravel_index(distinct, model.table_shape)))
    return np.asarray(shown), distinct.searchsorted(cells)


@kernel()
def _play_steps(
    law: Law,
    table: np.ndarray | None,
    state: State,
    first_step: int,
    episode_steps: int,
    rng: np.random.Generator,
    actions: np.ndarray,
    chances: np.ndarray,
    rewards: np.ndarray,
) -> tuple[State, np.ndarray]:
    """Fills the three arrays with the steps from `first_step` on, which begins in `state`.

    Returns:
        The last state, and the states [before or after, step, field].
    """
    states = np.empty((2, len(actions), _N_FIELDS), np.int64)
    for step in range(len(actions)):
        if (first_step + step) % episode_steps == 0:
            state = first_state(law, USUAL_START, rng)
        action, chances[step] = draw_action(law, table, state, rng)
        after, cost, _sent, _delivered, _changed = play_slot_with_rng(law, state, action, rng)
        actions[step] = action
        rewards[step] = 0.0 - cost
        for field in range(_N_FIELDS):
            states[0, step, field] = state[field]
            states[1, step, field] = after[field]
        state = after
    return state, states
