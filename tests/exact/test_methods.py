import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model
from aoci_gym.exact.methods import policy_iteration, value_iteration
from aoci_gym.process import chains


@given(st.integers(0, 10**6), st.sampled_from([{}, {"battery": 2, "p_harvest": 0.2}]))
def test_policy_iteration_settles_on_irregular_return_probabilities(seed, keywords):
    """A learner draws such chains. Some policies on the way are trapped once in 10²⁰ slots."""
    process = Model(p_success=0.73, max_aoci=24, **keywords).process
    change = np.random.default_rng(seed).beta(0.3, 0.6, 100).clip(1e-9, 1 - 1e-9)
    chain = chains.without_content(process.costs, process.modes, 1 - change, change)
    optimum = policy_iteration(chain)
    assert optimum.residual < 1e-7
    if seed % 10 == 0:  # value iteration is too slow for every example
        assert optimum.average_cost == pytest.approx(value_iteration(chain).average_cost, abs=1e-7)
