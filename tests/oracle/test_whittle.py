from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings

from aoci_gym import Model, solve, whittle_index
from tests import reference

STATES = [(1, 1), (2, 1), (2, 2), (5, 1), (5, 2), (5, 5), (10, 4), (10, 10), (60, 1), (60, 60)]
# The index of each of those states, from value iteration on generic matrices.
INDICES = {
    ("equiprobable:2", 0.9): "1 2.45 2.45 9.5 9.5 9.5 30.25 30.25 796.5 796.5",
    ("walk:4,0.2", 0.8): "1.49789 4.36016 1.64378 15.99997 5.7209 15.99997 6.41111 8.07623 1416.0 "
    "1403.60159",
    ("sticky:2,0.9", 0.8): "-0.59953 -0.35112 -0.64913 0.28129 0.63665 1.61196 8.6758 22.64169 "
    "11.36466 707.99891",
}


@pytest.mark.parametrize(("source", "p_success"), INDICES)
def test_known_indices(source, p_success):
    index = whittle_index(Model(source, p_success, 0, max_aoci=60))
    expected = list(map(float, INDICES[source, p_success].split()))
    assert [index.table[state] for state in STATES] == pytest.approx(expected, abs=1e-5)
    assert (index.indexable, index.witness) == (True, None)
    assert np.isnan(index.table[3, 4])


def test_an_equiprobable_source_meets_the_formula_less_its_own_price():
    model = Model("equiprobable:3", p_success=0.7, update_cost=5, weight=2, max_aoci=90)
    aoci = np.arange(1, 30)
    p_renewal = 0.7 * (1 - 1 / 3)
    expected = aoci + p_renewal * aoci * (aoci - 1) / 2 - model.weight * model.update_cost
    np.testing.assert_allclose(whittle_index(model).table[aoci, 1], expected, atol=1e-6)


def gain_of_updating(model, price):
    """Returns the optimal Q(idle) - Q(update) at this price."""
    q_values = solve(replace(model, update_cost=price, weight=1)).q_values
    return q_values[..., 0] - q_values[..., 1]


@pytest.mark.parametrize("observe_content", [False, True])
def test_a_witness_switches_back_to_updating(observe_content):
    model = Model("sticky:2,0.05", 0.5, 0, max_aoci=20, observe_content=observe_content)
    index = whittle_index(model)
    assert not index.indexable
    assert len(index.witness) == len(model.axes)
    prices = index.table[index.witness] + np.geomspace(1e-5, 100, 400)
    gains = [gain_of_updating(model, price)[index.witness] for price in prices]
    assert gains[0] < 0 < max(gains)


@settings(max_examples=settings.default.max_examples // 2)
@given(
    reference.models(observe_content=True, max_cap=5)
    | reference.wide_models(observe_content=True, max_cap=3)
)
def test_the_index_says_where_the_optimum_updates_at_any_price(model):
    assume(model.channel != "bursty:1,1")
    index = whittle_index(model)
    assume(index.indexable)
    _, moves, costs = reference.process(replace(model, update_cost=1, weight=1))
    penalties = costs[:, [0, 0]]  # each action at the cost of idling
    packets = costs - penalties
    worth = index.table[1:, 1:].ravel() + model.weight * model.update_cost
    for price in (-0.83, 0.013, 0.37, 1.7, 7.3, 55.1):
        gains = reference.patient_gains(moves, penalties + price * packets)
        assert (gains[worth > price + 1e-3] > -1e-4).all()
        assert (gains[worth < price - 1e-3] < 1e-4).all()


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (Model(reference.LOPSIDED), "observe_content=True"),
        (Model("sticky:2,0.9", max_aoci=2000), "lower the caps"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(ValueError, match=message):
        whittle_index(model)
