"""What `print` shows of the oracle's results."""

import pickle
from dataclasses import asdict, replace

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from aoci_gym import (
    Evaluation,
    Model,
    agents,
    evaluate,
    frontier,
    network,
    policies,
    scenarios,
    simulate,
    solve,
)
from aoci_gym.oracle.wording import channel_names, format_number, format_share
from tests import reference
from tests.oracle.dense import LEVELS, DenseProcess

WALK = scenarios.model("AoCI-Walk4-v0")
TRAP_NOTE = "Trapped at AoCI 100, AoI 100: long-run cost 100, against an optimum of 6.091."


@pytest.fixture
def trapped_table():
    table = solve(WALK).policy.table.copy()
    table[100, 100] = 0
    return table


def test_a_solution_shows_its_cost_and_its_thresholds():
    assert str(solve("AoCI-v0")) == (
        "Optimal cost 7.991 a slot.\nThe policy updates from an AoCI of 6."
    )
    assert str(solve(WALK)).endswith("AoCI of 5 at the earliest. Its threshold depends on: AoI.")
    assert str(solve(Model(p_success=0))).endswith("The policy never updates.")
    with pytest.warns(UserWarning, match="not a Markov state"):
        assert "inexact" in str(solve(Model(reference.LOPSIDED)))


def test_an_evaluation_shows_percentages():
    # Each slot costs 12, and has a change with the chance 0.45, and a delivery with 0.9.
    gap, cost, averages = str(evaluate("AoCI-v0", policies.zero_wait())).splitlines()
    assert gap == f"Gap {evaluate('AoCI-v0', policies.zero_wait()).gap:.2%} of the optimal cost."
    assert cost.startswith("Cost 14.22 a slot in the long run")
    assert averages == "Mean AoCI 2.222, mean AoI 1.111, updates in 100.00% of the slots."


def test_without_a_gap_there_is_the_excess_or_nothing():
    free = Model("walk:4,1", p_success=1, update_cost=0, penalty="deadline:3", max_aoci=8)
    assert str(evaluate(free, policies.threshold(5))).startswith("Excess 0.4 a slot")
    assert str(simulate(free, policies.threshold(5), 3000)).startswith("Excess a slot 0.4 (95%")
    for score in (evaluate, simulate):
        assert str(score("AoCI-v0", policies.sample_at_change())).startswith("Cost")


def test_a_trap_is_named_beside_the_gap(trapped_table):
    def agent(observation):
        return trapped_table[tuple(observation)]

    for result in (evaluate(WALK, agent), simulate(WALK, trapped_table), simulate(WALK, agent)):
        gap, note, *_ = str(result).splitlines()
        assert gap.startswith("Gap")
        assert note == TRAP_NOTE
    assert "Trapped" not in str(simulate(WALK, solve(WALK)))


def test_a_run_shows_its_training_and_then_its_scores(trapped_table):
    def learner(env, steps, seed):
        env.reset(seed=seed)
        env.step(0)
        return trapped_table

    training, gap, note, *_ = str(agents.train(learner, WALK)).splitlines()
    assert training.startswith("learner: 1 step in")
    assert training.endswith("optimal actions 100.00%.")
    assert gap.startswith("Gap")
    assert note == TRAP_NOTE


def test_a_networks_results_show_percentages():
    sensors = network.Network([{"max_aoci": 8, "update_cost": 0}] * 2)
    score = network.score(sensors, "round-robin", 3000)
    excess, cost, averages = str(replace(score, settled=True)).splitlines()
    assert excess.startswith(f"Excess {score.excess:.2%} (95% interval {score.interval[0]:.2%} to")
    assert cost.startswith(f"Cost a slot {score.average_cost:.4g} (")
    assert averages.endswith("updates in 50.00% of the slots.")
    assert "drifted" in str(replace(score, settled=False))
    assert str(replace(score, excess=None, interval=None)).startswith("The bound is 0.")
    assert "200 steps" in str(network.train("model-based", sensors, steps=200))


@given(model=reference.any_models(max_cap=5), levels=LEVELS, seed=st.integers(0, 1000))
def test_the_named_state_is_reached_and_never_renews(model, levels, seed):
    assume(model.max_aoci > 1 and reference.solvable(model))
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    score = evaluate(model, table, 1)
    assert score.trapped == (score.trap_note is not None)
    if not score.trapped:
        return
    words = score.trap_note.removeprefix("Trapped at ").split(":")[0]
    named = dict(part.split() for part in words.split(", "))
    if "channel" in named:
        named["channel"] = channel_names(model).index(named["channel"])

    dense = DenseProcess(model)
    limit = reference.limit(dense.follow(table)[1])
    axes = ["AoCI", "AoI", "content", "channel", "charge"]
    entries = dict(zip(axes, np.transpose(dense.states), strict=True))
    is_named = np.all([entries[axis] == int(value) for axis, value in named.items()], axis=0)
    is_reached = reference.start(model, dense.states) @ limit > 0
    renews = limit[:, entries["AoCI"] == 1].any(axis=1)
    assert (is_named & is_reached & ~renews).any()


def test_the_note_leaves_an_evaluation_as_it_was_for_programs(trapped_table):
    score = evaluate(WALK, trapped_table)
    without_note = replace(score, trap_note=None)
    assert (score, hash(score), repr(score)) == (
        without_note,
        hash(without_note),
        repr(without_note),
    )
    assert pickle.loads(pickle.dumps(score)).trap_note == TRAP_NOTE
    assert Evaluation(**asdict(score)).trap_note == TRAP_NOTE
    assert "Trapped." in str(without_note)


def test_a_frontier_shows_a_few_budgets():
    rows = [line.split() for line in str(frontier("AoCI-v0")).splitlines()]
    assert ["20.00%", "6.182"] in rows
    assert rows[-2] == ["100.00%", "2.222"]
    assert "0.00%" in str(frontier(Model(p_success=0)))


def test_numbers_are_rounded_but_never_to_zero():
    numbers = [format_number(value) for value in (0, 7.99145, 999.96, 12345.6, 2e15)]
    assert numbers == ["0", "7.991", "1000", "12,346", "2e+15"]
    assert [format_share(share) for share in (0, 0.0068, 3e-7)] == ["0.00%", "0.68%", "3e-05%"]


@pytest.mark.parametrize(
    ("channel", "p_success", "names"),
    [
        ("bursty:0.05,0.2", [0.9, 0.1], ["good", "bad"]),
        ("bursty:0.05,0.2", [0.1, 0.9], ["bad", "good"]),
        (np.full((3, 3), 1 / 3), [1, 0.5, 0], ["0", "1", "2"]),
    ],
)
def test_the_good_state_of_a_channel_delivers_more(channel, p_success, names):
    assert channel_names(Model(channel=channel, p_success=p_success)) == names
