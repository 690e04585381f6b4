"""A job that would take hours, or exhaust the memory, is refused at once with its mend."""

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import (
    Model,
    evaluate,
    frontier,
    mistakes,
    network,
    policies,
    scenarios,
    whittle_index,
)

STICKY = "sticky:2,0.98"


def many_contents(max_aoci):
    matrix = np.random.default_rng(0).random((256, 256)) + 256 * np.eye(256)
    return Model(
        matrix / matrix.sum(axis=1, keepdims=True), observe_content=True, max_aoci=max_aoci
    )


@pytest.mark.parametrize(
    "make", [lambda: many_contents(40), lambda: Model("walk:7,0.05", max_aoci=790)]
)
def test_indices_that_would_take_hours(make):
    with pytest.raises(ValueError, match="minutes, and the limit is 10: lower the caps"):
        whittle_index(make())


def test_indices_that_would_take_hours_only_together():
    sensors = [Model("walk:4,0.2", 0.5 + n / 100, max_aoci=790) for n in range(30)]
    with pytest.raises(ValueError, match=r"the limit is 10.*'lagrange' needs no"):
        network.scheduler(network.Network(sensors), "whittle")


def test_all_the_corners_of_a_large_model():
    curve = frontier(Model(STICKY, max_aoci=1000))
    with pytest.raises(ValueError, match=r"pass a larger one to Frontier\.outline"):
        _ = curve.update_rate
    assert len(curve.outline(0.1)) > 2
    field = gym.make("AoCIMO-v0", **scenarios.model("AoCI-Field-v0").keywords())
    with pytest.raises(ValueError, match="pass a larger one to pareto_front"):
        field.unwrapped.pareto_front(0.99)


@pytest.mark.parametrize("score", [evaluate, mistakes])
def test_a_horizon_that_would_take_hours(score):
    with pytest.raises(ValueError, match=r"horizon=100,000,000 would take .* lower it"):
        score("AoCI-Field-v0", policies.threshold(4), 10**8)


@pytest.mark.parametrize(
    ("env_id", "copies"), [("AoCIBox-v0", 2**24), ("AoCINetworkBox-v0", 2**21)]
)
def test_more_copies_than_the_memory_holds(env_id, copies):
    with pytest.raises(
        ValueError, match="entries in an observation, must be a whole number from 1"
    ):
        gym.make_vec(env_id, copies)


def test_tied_mistakes_are_in_the_order_of_their_states():
    model = Model("walk:5,0.3", max_aoci=9, observe_content=True)  # its contents are all alike
    contents = mistakes(model, policies.threshold(2)).content.to_numpy()
    assert (contents.reshape(-1, 5) == np.arange(5)).all()
