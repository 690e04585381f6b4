import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, Policy, evaluate, policies, traces
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.traces.recommend.on_change import chain_averages
from aoci_gym.traces.recommend.rules import Rule, fit_rules
from aoci_gym.traces.scoring import sample_path
from tests.reference import LOPSIDED
from tests.traces.test_traces import brute_force, drawn_log, make, tiny_keywords, tiny_logs


def on_change(hold_off, reading_price=0):
    return Rule(policies.periodic(hold_off), "", hold_off, reading_price)


@given(tiny_logs, tiny_keywords, st.integers(1, 4), st.sampled_from([0, 0.4]))
def test_the_replay_equals_brute_force(log, keywords, hold_off, price):
    env = make(log, **keywords).unwrapped
    hold_off = min(hold_off, env.model.max_aoi)

    def choose(state, idle, update):
        return update if state[2] != state[3] and state[1] >= hold_off else idle + price

    ours = on_change(hold_off, price).replay(env.model, env.trace).average_cost
    assert ours == pytest.approx(brute_force(log, env.model, choose))


def test_the_prediction_is_the_genies_cost_and_that_of_a_long_log():
    model = Model(LOPSIDED, 0.8, max_aoci=250)  # a cap that the source hardly ever outlasts
    genie = evaluate(model, policies.sample_at_change())
    assert chain_averages(model, 1) == pytest.approx((genie.average_aoci, genie.update_rate))
    trace = traces.read(drawn_log(300_000), edges=[0.5, 1.5])
    for model in (Model(LOPSIDED, 0.6), Model(LOPSIDED, 0.6, max_aoci=3, max_aoi=9)):
        rule = on_change(5, 0.7)
        replayed = rule.replay(model, trace).average_cost
        assert rule.predict(Scorer(model)) == pytest.approx(replayed, rel=0.01)
    assert chain_averages(Model(LOPSIDED, 0), 2)[0] == pytest.approx(100)


@pytest.mark.parametrize("reading_cost", [0, 4])
def test_the_hold_off_is_the_best_one(reading_cost):
    model, trace = Model(LOPSIDED, 1, weight=2), traces.read(drawn_log(500), edges=[0.5, 1.5])
    costs = [on_change(h, 2 * reading_cost).replay(model, trace).average_cost for h in range(1, 30)]
    assert fit_rules(model, trace, reading_cost, 0)["on-change"].hold_off == np.argmin(costs) + 1


def test_the_drawn_updates_follow_the_rule():
    model, levels = Model(LOPSIDED, 1), np.array([0, 1, 1, 1, 2, 2, 2, 2, 2, 2, 0])
    held, sent, _ = sample_path(model, levels, on_change(3).table(model), True, 0)
    assert np.flatnonzero(sent).tolist() == [3, 6, 10]
    assert held.tolist() == [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 0]


def test_it_is_recommended_only_when_it_pays_for_its_readings(aoci):
    traces.write_synthetic_log("log.csv", rows=600)
    command = "trace log.csv --max-aoci 30 --json --out"
    free = aoci(command, "table.json")
    costs = {name: each["average_cost"] for name, each in free["policies"].items()}
    assert free["on_change_saving"] == costs[free["recommended"]] - costs["on-change"] > 0
    assert aoci(command, "dear.json --reading-cost 6")["recommended"] == free["recommended"]

    cheap = aoci(command, "rule.json --reading-cost 0.01")
    row, saved = cheap["policies"]["on-change"], json.loads(Path("rule.json").read_text())
    assert cheap["recommended"] == "on-change"
    assert row["average_cost"] == pytest.approx(
        costs["on-change"] + 0.01 * (1 - row["update_rate"])
    )
    assert (saved["format"], saved["version"]) == ("aoci-gym/on-change", 1)
    assert (saved["hold_off"], saved["metadata"]["edges"]) == (row["hold_off"], cheap["edges"])
    with pytest.raises(ValueError, match="needs a reading in every slot"):
        Policy.load("rule.json")
    aoci("evaluate rule.json", code=2)
    assert "needs a reading in every slot" in aoci.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--reading-cost -1", "--reading-cost must be"),
        ("--env AoCI-Bursty-v0", "not channel="),
        ("--where shed", "COLUMN=VALUE"),
        ("--where a=1 --where a=2", "once for each column"),
    ],
)
def test_bad_flags_fail_before_the_log_is_read(aoci, flags, message):
    aoci("trace absent.csv", flags, code=2)
    assert message in aoci.err
