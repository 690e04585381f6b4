"""`whittle_index` beside markovianbandit-pkg, which is cubic in the states."""

from collections.abc import Iterator

import numpy as np

import aoci_gym
from benchmarks.timing import Result, check_equal, race, timed

_MODELS = (("equiprobable:2", 0.9), ("sticky:2,0.9", 0.8))
_CAPS = 60


def results() -> Iterator[Result]:
    with np.errstate():  # it changes NumPy's error handling as it loads
        from markovianbandit.whittle_computation import compute_whittle_indices

    def measure(source: str, p_success: float) -> Result:
        def model() -> aoci_gym.Model:
            return aoci_gym.Model(source, p_success, 0, max_aoci=_CAPS)

        (idle, update), costs = model().transitions()
        aoci, aoi = model().states().T
        kept = aoi <= aoci
        problem = [each[kept][:, kept].toarray() for each in (idle, update)] + list(-costs[kept].T)
        ours = aoci_gym.whittle_index(model()).table[aoci[kept], aoi[kept]]

        def theirs() -> None:
            # Its own test of indexability gives up on ties, so it is spared that.
            indices = compute_whittle_indices(*problem, check_indexability=False)[1]
            check_equal("markovianbandit", 0, np.abs(indices - ours).max(), 1e-6)

        work = f"`whittle_index`, `{source}`, caps {_CAPS}"
        return race(
            work,
            "markovianbandit",
            timed(lambda: aoci_gym.whittle_index(model())),
            timed(theirs),
            3,
        )

    return (measure(*each) for each in _MODELS)
