import gymnasium as gym
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from aoci_gym import Model, Policy, evaluate, policies, scenarios, simulate, solve
from tests import reference
from tests.reference import LOPSIDED

MEASURES = ("average_cost", "average_aoci", "average_aoi", "update_rate", "average_penalty")


@given(
    model=reference.any_models(max_cap=6),
    levels=st.sampled_from([(0, 1), (0, 0, 0, 1), (0, 1, 1, 1), (0, 0.3, 1)]),
    seed=st.integers(0, 1000),
    horizon=st.integers(1, 25),
)
def test_every_field_meets_generic_matrix_algebra(model, levels, seed, horizon):
    assume(reference.solvable(model))
    table = np.random.default_rng(seed).choice(levels, model.table_shape)
    score = evaluate(model, table, horizon)

    states, moves, costs = reference.process(model)
    update = np.array([table[reference.observed(model, state)] for state in states])
    mix = np.column_stack([1 - update, update])
    chain = np.einsum("sa,ast->st", mix, moves)
    start = reference.start(model, states)
    aoci, aoi, _, _, charge = np.transpose(states)
    sent = update * ((charge > 0) | (model.battery is None))
    cost = (mix * costs).sum(axis=1)

    settled = start @ reference.limit(chain)
    for name, amounts in zip(MEASURES, (cost, aoci, aoi, sent, costs[:, 0]), strict=True):
        assert getattr(score, name) == pytest.approx(settled @ amounts, abs=1e-8), name

    visits = sum(start @ np.linalg.matrix_power(chain, slot) for slot in range(horizon))
    assert score.horizon_cost == pytest.approx(visits @ cost / horizon)
    best = solve(Model(**model.keywords() | {"observe_content": True}))
    q_values = best.q_values[1:, 1:].reshape(-1, 2)
    regret = (mix * q_values).sum(axis=1) - q_values.min(axis=1)
    assert 0 <= score.excess == pytest.approx(visits @ regret / horizon, abs=1e-9)
    relative = best.average_cost > 1e-8
    assert score.gap == (pytest.approx(score.excess / best.average_cost) if relative else None)

    if model.max_aoci > 1:
        assert score.trapped == any(
            not _reached(chain, np.eye(len(states))[state])[aoci == 1].any()
            for state in np.flatnonzero(_reached(chain, start) | (start > 0))
        )


def _reached(chain, mass):
    seen = mass @ chain > 0
    while ((more := seen | (seen @ chain > 0)) != seen).any():
        seen = more
    return seen


@pytest.mark.parametrize("cap", [100, 2000])
def test_a_trap_counts_even_when_its_probability_underflows(cap):
    model = Model("equiprobable:8", 0.99, max_aoci=cap)
    table = solve(model).policy.table.copy()
    table[cap, cap] = 0
    score = evaluate(model, table)
    assert score.trapped
    assert (score.average_cost, score.update_rate) == (cap, 0)
    assert score.gap < 1e-100


def test_an_unreachable_trap_does_not_count():
    model = Model("walk:4,0.2", 1.0)
    table = solve(model).policy.table.copy()
    table[100, 100] = 0
    score = evaluate(model, table)
    assert not score.trapped
    assert score.average_cost == pytest.approx(5.4)


def test_updating_for_ever_in_vain_is_a_trap():
    score = evaluate(Model("walk:2,0.5", 1.0, max_aoci=10), policies.periodic(2))
    assert score.trapped
    assert score.average_cost == pytest.approx(10 + 12 / 2)


class Predictor:
    def predict(self, observations, deterministic=False):
        assert deterministic
        return observations[:, 0] >= 4, None


def test_every_kind_of_policy_scores_alike():
    model = Model(max_aoci=20, max_aoi=7)
    table = np.indices(model.table_shape)[0] >= 4
    kinds = [
        table,
        table.tolist(),
        Policy(table),
        lambda observation: observation[0] >= 4,
        lambda observation: np.array([1]) if observation[0] >= 4 else 0,
        Predictor(),
    ]
    assert {evaluate(model, kind) for kind in kinds} == {evaluate(model, policies.threshold(4))}


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (lambda observation: 2 if observation[0] == 3 else 0, r"at \[3, 1\].*not 2"),
        (lambda observation: None, "not None"),
        (lambda observation: 0.5, "not 0.5"),
        (np.ones((5, 5)), "max_aoci=4.*max_aoci=100"),
        (np.full((101, 101), 1.5), r"at \[1, 1\].*not 1.5"),
        (np.full((101, 101), np.nan), "not nan"),
        ("zero-wait", "not 'zero-wait'"),
    ],
)
def test_bad_policies_are_named(policy, message):
    with pytest.raises((ValueError, TypeError), match=message):
        evaluate(Model(), policy)


ROLLOUT_MODELS = [
    scenarios.model("AoCI-Drift-v0"),
    Model("walk:4,0.5", 0.6, 3, max_aoci=9, max_aoi=2),
    Model("sticky:3,0.9", 0.5, 3, max_aoci=4, max_aoi=7),
    Model(LOPSIDED, 0.8, max_aoci=12, max_aoi=3),
    Model(LOPSIDED, 0.7, max_aoci=12, max_aoi=1, observe_content=True),
    scenarios.model("AoCI-Field-v0", max_aoci=9, max_aoi=5, penalty="power:1.5"),
    Model(
        "walk:4,0.2", [0.9, 0], 1, max_aoci=4, max_aoi=6, channel="bursty:0.3,0.4", penalty="aoi"
    ),
    Model("sticky:3,0.6", 0.7, 1, max_aoci=7, battery=3, p_harvest=0.3, penalty="deadline:3"),
]


@pytest.mark.parametrize("model", ROLLOUT_MODELS)
def test_long_rollouts_agree(model):
    stochastic = np.random.default_rng(0).random(model.table_shape)
    for policy in (policies.sample_at_change(), policies.threshold(3), stochastic):
        exact, run = evaluate(model, policy), simulate(model, policy, 2_000_000, seed=1)
        for name in MEASURES:
            low, high = run.intervals[name]
            assert abs(getattr(run, name) - getattr(exact, name)) <= high - low + 1e-5
            assert high - low < 0.02 * getattr(exact, name)


@pytest.mark.parametrize("model", ROLLOUT_MODELS)
def test_the_genie_runs_on_info_and_meets_its_horizon_cost(model):
    genie = policies.sample_at_change()
    envs = gym.make_vec("AoCI-v0", 20_000, **model.keywords())
    observations, info = envs.reset(seed=0)
    costs = np.zeros(envs.num_envs)
    for _ in range(15):
        observations, rewards, _, _, info = envs.step(genie(observations, info))
        costs -= rewards / 15
    exact = evaluate(model, genie, horizon=15)
    assert exact.gap is None
    assert costs.mean() == pytest.approx(
        exact.horizon_cost, abs=4 * costs.std() / len(costs) ** 0.5
    )


def test_intervals_cover_the_truth_nineteen_times_in_twenty():
    model, policy = Model(), policies.threshold(6)
    intervals = [simulate(model, policy, 30_000, seed).interval for seed in range(400)]
    assert 0.92 <= np.mean([low < 7.9914530 < high for low, high in intervals]) <= 0.98
    assert simulate(model, policy, 30_000, 0).interval == intervals[0]


def test_an_id_stands_for_a_model_and_a_solution_for_a_policy():
    solution = solve("AoCI-Lossy-v0")
    assert solution.average_cost == solve(scenarios.model("AoCI-Lossy-v0")).average_cost
    assert evaluate("AoCI-Lossy-v0", solution).gap == 0
    assert simulate("AoCI-v0", solution, 300) == simulate(Model(), solution.policy, 300)
    with pytest.raises(ValueError, match="Did you mean 'AoCI-v0'"):
        solve("AoCI-v1")
