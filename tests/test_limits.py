"""A job that would take hours, or exhaust the memory, is refused at once with its mend."""

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import (
    Model,
    RecordGap,
    evaluate,
    frontier,
    mistakes,
    multi_objective,
    network,
    policies,
    scenarios,
    simulate,
    solve,
    values,
    whittle_index,
)
from aoci_gym.exact import work

STICKY = "sticky:2,0.98"


def many_contents(max_aoci):
    matrix = np.random.default_rng(0).random((256, 256)) + 256 * np.eye(256)
    return Model(
        matrix / matrix.sum(axis=1, keepdims=True), observe_content=True, max_aoci=max_aoci
    )


def many_channel_states(max_aoci):
    return Model(p_success=[0.5] * 256, channel=np.full((256, 256), 1 / 256), max_aoci=max_aoci)


@pytest.mark.parametrize(
    "job",
    [
        solve,
        values,
        lambda model: network.bound(network.Network([model])),
        lambda model: evaluate(model, policies.threshold(4)),
        lambda model: RecordGap(gym.make("AoCI-v0", **model.keywords())),
    ],
)
def test_a_solve_that_would_take_too_long(job):
    with pytest.raises(ValueError, match="the limit is 10: lower the caps, or use fewer channel"):
        job(many_channel_states(362))


def test_a_model_that_is_too_slow_to_solve_can_still_be_simulated():
    run = simulate(many_channel_states(362), policies.zero_wait(), steps=30_000)
    low, high = run.intervals["average_aoci"]
    assert low < 4 < high  # a slot renews with the chance 1/2 · 1/2
    assert run.gap is None


@pytest.mark.parametrize(
    "job",
    [
        frontier,
        lambda model: evaluate(model, policies.threshold(4), max_update_rate=0.1),
        lambda model: multi_objective.score(model, lambda observation, weights: 1, gamma=0.9),
        lambda model: network.train("model-based", network.Network([model] * 2)),
    ],
)
def test_a_job_of_many_solves_where_only_one_is_accepted(job):
    with pytest.raises(ValueError, match=r"the limit is 10: lower the caps, or (use|pass) fewer"):
        job(many_channel_states(150))


def test_a_bound_needs_the_time_for_a_search_only_if_channels_are_scarce(monkeypatch):
    sensors = [Model(update_cost=0)] * 2
    monkeypatch.setattr(work, "MAX_SECONDS", 5e-4)  # between one solve and a search
    assert network.bound(network.Network(sensors, channels=2)).price == 0
    with pytest.raises(ValueError, match="the bound of this network would take"):
        network.bound(network.Network(sensors, channels=1))


def test_value_iteration_has_no_more_sweeps_than_fit_the_time(monkeypatch):
    monkeypatch.setattr(work, "MAX_SECONDS", 1e-9)
    with pytest.raises(RuntimeError, match="after 1 sweeps: use the default method"):
        solve("AoCI-v0", "value-iteration")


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


def test_more_sensors_than_the_model_based_learner_holds():
    sensors = network.Network([Model()] * 14_000, channels=100)
    with pytest.raises(ValueError, match=r"14,000 sensors apart.*: lower their caps, or use fewer"):
        network.train("model-based", sensors)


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
