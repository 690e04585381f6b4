"""`whittle_index` beside markovianbandit-pkg, which is cubic in the states."""

from collections.abc import Iterator

import numpy as np

import aoci_gym
from benchmarks.timing import Result, check_equal, race, timed

_CAPS = 60


def results() -> Iterator[Result]:
    """Yields a comparison for each of two sources."""
    yield _compare("equiprobable:2", p_success=0.9)
    yield _compare("sticky:2,0.9", p_success=0.8)


def _compare(source: str, p_success: float) -> Result:
    with np.errstate():  # it changes NumPy's error handling as it loads
        from markovianbandit.whittle_computation import compute_whittle_indices

    def make_model() -> aoci_gym.Model:
        return aoci_gym.Model(source, p_success, update_cost=0, max_aoci=_CAPS)

    model = make_model()
    transitions, costs = model.transitions()
    aoci, aoi = model.states().T
    reachable = aoi <= aoci
    idle, update = (matrix[reachable][:, reachable].toarray() for matrix in transitions)
    idle_rewards, update_rewards = -costs[reachable].T
    our_indices = aoci_gym.whittle_index(model).table[aoci[reachable], aoi[reachable]]

    def ours() -> None:
        aoci_gym.whittle_index(make_model())

    def theirs() -> None:
        # Its own test of indexability gives up on ties, so that is switched off.
        _, indices = compute_whittle_indices(
            idle, update, idle_rewards, update_rewards, check_indexability=False
        )
        check_equal("markovianbandit", 0, np.abs(indices - our_indices).max(), tolerance=1e-6)

    work = f"`whittle_index`, `{source}`, caps {_CAPS}"
    return race(work, "markovianbandit", timed(ours), timed(theirs), rounds=3)
