import functools
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from aoci_gym import Model, Policy, policies, solve, traces
from tests.reference import LOPSIDED

tiny_logs = st.lists(st.integers(0, 2), min_size=3, max_size=8)
tiny_keywords = st.fixed_dictionaries(
    {
        "p_success": st.sampled_from([0, 0.3, 0.8, 1]),
        "update_cost": st.sampled_from([0, 0.7, 3]),
        "max_aoci": st.integers(1, 6),
        "max_aoi": st.integers(1, 6),
        "observe_content": st.booleans(),
    }
)


def make(log, **keywords):
    return gym.make("AoCITrace-v0", log=log, edges=[0.5, 1.5], **keywords)


def brute_force(log, model, choose):
    """Every action and loss, one history at a time. `choose(state, idle, update)` picks a cost."""

    def to_go(slot, aoci, aoi, received):
        if slot == len(log):
            return 0
        older = min(aoci + 1, model.max_aoci)
        waited = to_go(slot + 1, older, min(aoi + 1, model.max_aoi), received)
        arrived = to_go(slot + 1, older if log[slot] == received else 1, 1, log[slot])
        sent = model.update_cost + model.p_success * arrived + (1 - model.p_success) * waited
        return aoci + choose((aoci, aoi, received, log[slot]), waited, sent)

    return to_go(1, 1, 1, log[0]) / (len(log) - 1)


@given(tiny_logs, tiny_keywords, st.integers(0, 99))
def test_the_bound_and_the_replay_equal_brute_force(log, keywords, seed):
    env = make(log, **keywords)
    model = env.unwrapped.model
    table = np.random.default_rng(seed).choice([0, 0.4, 1], model.table_shape)
    rules = [
        (traces.hindsight_optimum(env), lambda state, idle, update: min(idle, update)),
        (
            traces.replay(env, table).average_cost,
            lambda state, idle, update: idle + table[state[: table.ndim]] * (update - idle),
        ),
        (
            traces.replay(env, policies.sample_at_change()).average_cost,
            lambda state, idle, update: idle if state[2] == state[3] else update,
        ),
    ]
    for ours, rule in rules:
        assert ours == pytest.approx(brute_force(log, model, rule))


@functools.cache
def drawn_log(rows):
    cumulative, log = np.cumsum(LOPSIDED, axis=1).tolist(), [0]
    for noise in np.random.default_rng(0).random(rows - 1).tolist():
        log.append(sum(noise > each for each in cumulative[log[-1]][:2]))
    return np.array(log)


def test_a_long_log_of_a_known_chain():
    env = make(drawn_log(300_000), p_success=0.8, observe_content=True)
    np.testing.assert_allclose(traces.fit_source(env.unwrapped.trace), LOPSIDED, atol=0.005)
    best = solve(Model(LOPSIDED, 0.8, observe_content=True))
    assert traces.replay(env, best.policy).average_cost == pytest.approx(
        best.average_cost, rel=0.01
    )
    exact = [np.trace(np.linalg.matrix_power(LOPSIDED, aoi)) / 3 for aoi in range(6)]
    np.testing.assert_allclose(env.unwrapped.trace.return_probability(5), exact, atol=0.005)
    with pytest.raises(ValueError, match=r"traces\.replay"):
        solve(env)


def test_episodes_average_to_the_replay():
    env, totals = make(drawn_log(200), p_success=0.6), []
    for seed in range(300):
        (observation, _), truncated, rewards = env.reset(seed=seed), False, []
        while not truncated:
            observation, reward, _, truncated, _ = env.step(observation[1] >= 3)
            rewards.append(reward)
        totals.append(-np.mean(rewards))
    assert len(rewards) == 199
    exact = traces.replay(env, policies.periodic(3)).average_cost
    assert np.mean(totals) == pytest.approx(exact, abs=4 * np.std(totals) / 300**0.5)
    with pytest.raises(gym.error.ResetNeeded):
        env.step(0)


def test_sb3_learns_on_a_log():
    sb3 = pytest.importorskip("stable_baselines3")
    env = gym.wrappers.TransformReward(make(drawn_log(500), max_aoci=15), lambda r: (r + 9) / 20)
    agent = sb3.PPO(
        "MlpPolicy",
        env,
        n_steps=500,
        batch_size=250,
        learning_rate=3e-3,
        gamma=0.9,
        seed=0,
        device="cpu",
    )
    cost = traces.replay(env, agent.learn(5000)).average_cost
    assert (
        traces.hindsight_optimum(env)
        < cost
        < 0.7 * traces.replay(env, policies.zero_wait()).average_cost
    )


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


def test_levels():
    values = [0, 1, 2, 3, 4, 5, 6, 40]
    assert traces.read(values, levels=4).edges == (10, 20, 30)
    assert traces.read(values, levels=4, binning="quantile").levels.tolist() == [
        0,
        0,
        1,
        1,
        2,
        2,
        3,
        3,
    ]
    assert traces.read(values, edges=[2, 6]).levels.tolist() == [0, 0, 1, 1, 1, 1, 2, 2]
    assert traces.read(values, levels=3, fit_share=0.5).edges == (1, 2)
    words = traces.read(["on", "off", None, "on"])
    assert (words.labels, words.levels.tolist()) == (("on", "off"), [0, 1, 0])
    assert traces.read([7, 3, 7], categorical=True).labels == ("7", "3")


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        ([1, 2, 3], {"levels": 65}, "2 to 64, not 65"),
        ([1, 2, 3], {"edges": [2, 1]}, "edges must rise"),
        ([1, 1, 1], {}, "1 throughout"),
        ([1, None], {}, "too few"),
        ([[1, 2], [3, 4]], {}, "flat sequence"),
        (np.broadcast_to(0.0, 10**10), {}, "limit is 5,000,000"),
    ],
)
def test_refusals(log, options, message):
    with pytest.raises(ValueError, match=message):
        traces.read(log, **options)


def test_the_command_never_looks_at_the_held_out_part(aoci):
    traces.write_synthetic_log("log.csv", rows=1500)
    lines = Path("log.csv").read_text().splitlines()
    wild = [f"{line.split(',')[0]},{99 * (row % 2)}" for row, line in enumerate(lines[-450:])]
    Path("other.csv").write_text("\n".join(lines[:-450] + wild))
    first = aoci("trace log.csv --column value --levels 6 --out a.json --json")
    second = aoci("trace other.csv --column value --levels 6 --out b.json --json")
    assert Path("a.json").read_text() == Path("b.json").read_text()
    assert first["lower_bound"] != second["lower_bound"]

    costs = {name: each["average_cost"] for name, each in first["policies"].items()}
    assert list(costs) == [
        "zero-wait",
        "periodic",
        "threshold",
        "model",
        "model-content",
        "learned",
        "on-change",
    ]
    assert first["lower_bound"] < min(costs.values())
    assert costs[first["recommended"]] < costs["zero-wait"]

    # Firmware needs the file alone.
    saved = json.loads(Path("a.json").read_text())
    held_out = traces.read("log.csv", edges=saved["metadata"]["edges"]).split(0.7)[1]
    env = gym.make("AoCITrace-v0", log=held_out, observe_content=True)

    def firmware(observation):
        entry = saved["table"]
        for index in observation:
            entry = entry[min(index, len(entry) - 1)] if isinstance(entry, list) else entry
        return entry

    assert traces.replay(env, firmware).average_cost == costs[first["recommended"]]


@pytest.mark.parametrize("respelt", ["CAFÉ", "café.", "cafe\u0301", "ｃａｆé"])
def test_labels_that_look_alike_stay_apart_with_a_note(respelt):
    trace = traces.read(["café", "bar", respelt, "bar"])
    assert trace.labels == ("café", "bar", respelt)
    [note] = [note for note in trace.notes if "look alike" in note]
    assert ascii(respelt) in note


def test_the_command_warns_of_the_cap_and_keeps_labels_as_text(aoci):
    labels = ["$\\bad{", "=1+1"] * 10 + ["[red]late"]
    Path("$\\x$.csv").write_text("state\n" + "".join(f"{label}\n" * 30 for label in labels))
    assert "Recommended" in aoci("trace $\\x$.csv --max-aoci 10 --out p.json")
    assert "cap of 10 binds" in aoci.err
    assert Policy.load("p.json").metadata["labels"] == ["$\\bad{", "=1+1", "[red]late"]
