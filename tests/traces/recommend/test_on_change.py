import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, evaluate, policies, traces
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.traces.recommend.on_change import on_change_averages
from aoci_gym.traces.recommend.rules import on_change_rule
from aoci_gym.traces.scoring import sample_replay
from tests.reference import LOPSIDED
from tests.traces.reference import brute_force_cost, make_env, markov_log, tiny_keywords, tiny_logs


@given(tiny_logs, tiny_keywords, st.integers(1, 4), st.sampled_from([0, 0.4]))
def test_the_replay_equals_brute_force(log, keywords, hold_off, reading_price):
    env = make_env(log, **keywords).unwrapped
    hold_off = min(hold_off, env.model.max_aoi)

    def choose(observation, level, idle, update):
        _, aoi, received = observation
        return update if level != received and aoi >= hold_off else idle + reading_price

    cost = on_change_rule(hold_off, reading_price).replay(env.model, env.trace).average_cost
    assert cost == pytest.approx(brute_force_cost(log, env.model, choose))


def test_the_prediction_is_the_genies_cost_and_that_of_a_long_log():
    model = Model(LOPSIDED, 0.8, max_aoci=250)  # a cap that the source hardly ever outlasts
    genie = evaluate(model, policies.sample_at_change())
    assert on_change_averages(model, 1) == pytest.approx((genie.average_aoci, genie.update_rate))
    trace = traces.read(markov_log(300_000), edges=[0.5, 1.5])
    for model in (Model(LOPSIDED, 0.6), Model(LOPSIDED, 0.6, max_aoci=3, max_aoi=9)):
        rule = on_change_rule(5, 0.7)
        replayed = rule.replay(model, trace).average_cost
        assert rule.predicted_cost(Scorer(model)) == pytest.approx(replayed, rel=0.01)
    aoci_on_a_dead_channel, _ = on_change_averages(Model(LOPSIDED, 0), hold_off=2)
    assert aoci_on_a_dead_channel == pytest.approx(100)


def test_the_drawn_updates_follow_the_rule():
    model = Model(LOPSIDED, p_success=1)
    levels = np.array([0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 0])
    table = on_change_rule(hold_off=3, reading_price=0).table(model)
    path = sample_replay(model, levels, table, on_change=True, seed=0)
    assert np.flatnonzero(path.sent).tolist() == [3, 6, 10]
    assert path.received.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 0]
