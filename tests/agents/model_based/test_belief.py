import numpy as np
import pytest

from aoci_gym import Model, scenarios
from aoci_gym.agents.model_based.belief import Belief
from aoci_gym.exact.methods import policy_iteration
from tests.agents.random_play import random_transitions


def belief_after(model, steps, p_update=0.3):
    """Returns the belief of a sensor that has acted at random."""
    belief = Belief(model.axes, model.table_shape)
    belief.record(random_transitions(model, steps, p_update))
    return belief


def repeat_probabilities(model):
    """Returns the chance of a repeat at each AoI, for a source that treats its values alike."""
    return np.array([np.linalg.matrix_power(model.matrix, n)[0, 0] for n in range(1, 31)])


def test_every_part_of_the_model_is_learned():
    model = scenarios.model("AoCI-Field-v0", max_aoci=20, penalty="power:2")
    fitted = belief_after(model, 40_000).estimate(rng=None)
    assert fitted.p_success == pytest.approx([0.9, 0.1], abs=0.03)
    assert fitted.channel == pytest.approx(np.array([[0.95, 0.05], [0.2, 0.8]]), abs=0.02)
    assert (fitted.battery, fitted.p_harvest) == (4, pytest.approx(0.15, abs=0.01))
    assert (fitted.costs.price, fitted.costs.aoi_weight) == (2, 0)
    assert fitted.costs.penalty.tolist() == [aoci**2 for aoci in range(21)]
    for aoi in (1, 5, 20):
        law = np.linalg.matrix_power(model.matrix, aoi)
        assert fitted.arrivals[aoi - 1] == pytest.approx(law, abs=0.07)


@pytest.mark.parametrize(
    ("penalty", "table", "aoi_weight"),
    [
        ("aoci", range(51), 0),  # the oldest ages are never met
        ("aoi", [0] * 51, 1),
        ("deadline:3", [0] * 4 + [1] * 47, 0),
        ([0.1, 0, 7] + [0.3] * 47, [0, 0.1, 0, 7] + [0.3] * 47, 0),
    ],
)
def test_the_penalty_is_separated_from_the_price(penalty, table, aoi_weight):
    model = Model(update_cost=0.7, max_aoci=50, penalty=penalty)
    costs = belief_after(model, 500, p_update=0.5).estimate(rng=None).costs
    assert costs.penalty == pytest.approx(list(table))
    assert (costs.aoi_weight, costs.price) == pytest.approx((aoi_weight, 0.7))


@pytest.mark.parametrize("source", ["sticky:3,0.95", "walk:4,0.2", "sticky:2,0.1", "walk:3,1"])
def test_long_waits_are_extrapolated_from_short_ones(source):
    model = Model(source, max_aoci=30)
    same = belief_after(model, 10_000).estimate(rng=None).arrivals[:, 0, 0]
    assert same == pytest.approx(repeat_probabilities(model), abs=0.06)


def test_a_source_outside_the_family_is_estimated_freely():
    model = Model("walk:3,0.95", 1, max_aoci=30)
    same = belief_after(model, 20_000, p_update=0.2).estimate(rng=None).arrivals[:, 0, 0]
    assert same[:8] == pytest.approx(repeat_probabilities(model)[:8], abs=0.06)


@pytest.mark.parametrize("steps", [0, 1, 20])
@pytest.mark.parametrize("env_id", ["AoCI-v0", "AoCI-Field-v0"])
def test_draws_from_scant_data_differ_and_can_be_planned_on(env_id, steps):
    model = scenarios.model(env_id, max_aoci=12)
    rng = np.random.default_rng(0)
    belief = belief_after(model, steps) if steps else Belief(model.axes, model.table_shape)
    draws = [belief.estimate(rng) for _ in range(10)]
    assert np.std([draw.arrivals[0, 0, 0] for draw in draws]) > 0.02
    for fitted in [*draws, belief.estimate(rng=None)]:
        assert 0 <= policy_iteration(fitted.chain()).average_cost <= 12 + 1e-9
