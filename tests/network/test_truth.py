"""The bound and the exact optimum."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import aoci_gym
from aoci_gym.network import Network, bound, optimum, score
from tests import reference
from tests.network.joint import BURSTY, MOTLEY, exact_cost, four_kinds, relaxed_cost, sensor

TWO = [sensor("walk:4,0.2", 0.8, 20), sensor("sticky:2,0.8", 0.6, 20)]
THREE = [
    sensor("equiprobable:2", 0.9, 10),
    sensor("walk:4,0.5", 0.7, 10),
    sensor("sticky:2,0.7", 0.5, 10),
]
WIDE = [
    sensor("walk:4,0.2", [0.9, 0.1], 8, **BURSTY),
    sensor("equiprobable:2", 0.9, 8, battery=2, p_harvest=0.3),
]


@pytest.mark.parametrize(
    ("network", "lower_bound", "optimal_cost"),
    [
        (Network(TWO), 8.451653, 9.0273566),
        (Network([each | {"update_cost": 3} for each in TWO]), 11.4007921, 11.8588219),
        (Network(TWO, priorities=[3, 1]), 12.8600746, 13.3653383),
        (Network([sensor("equiprobable:2", 0.9, 20)] * 2), 6.0943887, 6.6663906),
        (Network(THREE), 13.3471931, 13.9492141),
        (Network(THREE, 2), 9.5236368, 9.8116491),
        (Network(WIDE), 6.9724436, 7.1164497),
    ],
)
def test_small_networks_match_generic_solvers(network, lower_bound, optimal_cost):
    assert bound(network).average_cost == pytest.approx(lower_bound, abs=1e-7)
    assert optimum(network).average_cost == pytest.approx(optimal_cost, abs=1e-7)


@pytest.mark.parametrize(
    ("count", "channels", "price", "lower_bound"),
    [
        (4, 1, 13.372, 24.842211),
        (8, 1, 61.6, 77.909894),
        (20, 4, 22.579, 141.069080),
        (10_000, 1000, 95.95, 115840.9676),
    ],
)
def test_the_bound_of_the_four_kinds(count, channels, price, lower_bound):
    found = bound(four_kinds(count, channels))
    assert found.price == pytest.approx(price, abs=1e-3)
    assert found.average_cost == pytest.approx(lower_bound, rel=2e-8)


@settings(max_examples=40)
@given(st.lists(reference.any_models(max_cap=4), min_size=1, max_size=3), st.data())
def test_the_bound_is_the_relaxed_linear_program(models, data):
    models = [*models, models[0]]
    weights = st.lists(st.sampled_from([0, 0.5, 1, 7]), min_size=len(models), max_size=len(models))
    network = Network(models, data.draw(st.integers(1, 2)), data.draw(weights))
    assume(not any(each.channel == "bursty:1,1" for each in models))  # it can keep in step
    assert bound(network).average_cost == pytest.approx(relaxed_cost(network), abs=1e-6)


def test_the_optimal_scheduler_attains_the_optimum():
    observes_content = sensor(reference.LOPSIDED, 0.8, 4, 0.3, max_aoi=2, observe_content=True)
    has_battery = sensor("sticky:2,0.6", [0.9, 0.3], 3, battery=1, p_harvest=0.3, **BURSTY)
    network = Network([observes_content, has_battery], priorities=[1, 4])
    best = optimum(network)

    def act_in_any_state(observation):
        try:
            return best.scheduler(observation)
        except ValueError:  # the state is never reached, so its action does not matter
            return 0

    assert exact_cost(network, act_in_any_state) == pytest.approx(best.average_cost, abs=1e-8)
    assert bound(network).average_cost < best.average_cost


@pytest.mark.parametrize("name", ["AoCI-Walk4-v0", "AoCI-Deadline-v0", "AoCI-Bursty-v0"])
def test_one_sensor_on_one_channel_is_the_single_sensor_problem(name):
    model = aoci_gym.scenarios.model(name, max_aoci=25)
    network = Network([model])
    alone = aoci_gym.solve(model).average_cost
    assert bound(network).price == 0
    assert bound(network).average_cost == pytest.approx(alone, rel=1e-12)
    assert optimum(network).average_cost == pytest.approx(alone, rel=1e-9)
    for scheduler in ("whittle", "lagrange"):
        assert score(network, scheduler, 3000).excess == 0


def test_a_bound_of_zero_gives_no_excess():
    easy = sensor("walk:3,1", 1, 8, penalty="deadline:4")
    network = Network([easy] * 2)
    assert bound(network).average_cost == optimum(network).average_cost == 0
    idle = score(network, lambda observation: 0, 300)
    assert idle.excess is idle.interval is None
    assert idle.average_cost == pytest.approx(2)


def test_what_the_optimum_refuses():
    with pytest.raises(ValueError, match=r"650,377,506,250,000 states .* limit is 10,000,000"):
        optimum(Network())
    with pytest.raises(ValueError, match="limit is 12 sensors"):
        optimum(four_kinds(10_000, 10))
    with pytest.raises(ValueError, match=r"sensor 2 .*observe_content=True"):
        optimum(MOTLEY)
    # Two channels that alternate are good together or in turn, as they happen to start.
    with pytest.raises(RuntimeError, match="stalled"):
        optimum(Network([sensor("equiprobable:2", [1, 0], 3, channel="bursty:1,1")] * 2))
    with pytest.raises(ValueError, match="cannot reach"):
        optimum(Network(TWO)).scheduler(np.array([1, 5, 1, 1]))
