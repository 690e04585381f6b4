import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, solve, traces


@given(
    st.lists(st.sampled_from([0, 1, 5, None]), min_size=3).filter(
        lambda log: len(log) - log.count(None) > 2
    )
)
def test_any_fit_is_a_usable_source(log):
    source = traces.fit_source(traces.read(log, edges=[0.5, 2, 3]))
    assert 1 <= solve(Model(source, max_aoci=9, observe_content=True)).average_cost <= 9 + 1e-9


def test_no_transition_is_counted_across_a_missing_value():
    broken = traces.read([0] * 9 + [None] + [1] * 9, levels=2)
    assert traces.fit_source(broken) * 9 == pytest.approx(np.array([[8, 1], [1, 8]]))
    assert broken.return_probability(9)[:9].tolist() == [1] * 9
