import tracemalloc

import gymnasium as gym
import numpy as np
import pytest

from aoci_gym import Model, collect, evaluate, policies, scenarios, values
from aoci_gym.wrappers import LadderFeatures, StateIndex
from tests.oracle.dense import DenseProcess

NAMES = [
    "observations",
    "actions",
    "rewards",
    "next_observations",
    "terminals",
    "timeouts",
    "action_probabilities",
]
RICH = Model(
    [[0.7, 0.3, 0], [0.1, 0.6, 0.3], [0.5, 0, 0.5]],
    p_success=[0.9, 0.2],
    channel="bursty:0.2,0.3",
    battery=2,
    p_harvest=0.3,
    observe_content=True,
    max_aoci=5,
    max_aoi=3,
)


def random_table(model):
    return np.random.default_rng(0).choice([0, 0.25, 0.6, 1], model.table_shape)


def assert_same(data, expected):
    assert list(data) == list(expected)
    for name, rows in expected.items():
        np.testing.assert_array_equal(data[name], rows, strict=True)


@pytest.mark.parametrize("env_id", scenarios.SUITE + scenarios.HARD)
def test_every_scenario_gives_the_rows_of_its_environment(env_id):
    data = collect(env_id, policies.threshold(5), 400, episode_steps=50)
    assert list(data) == NAMES
    assert not data["terminals"].any()
    exact = evaluate(env_id, policies.threshold(5), horizon=50)
    costs = -data["rewards"].reshape(400, 50).mean(axis=1)
    assert costs.mean() == pytest.approx(exact.horizon_cost, abs=4 * costs.std() / 20 + 1e-9)

    twin_id = env_id.replace("AoCI", "AoCIBox")
    twin, twin_data = gym.make(twin_id), collect(twin_id, policies.threshold(5), 1, 50)
    for step, state in enumerate(data["observations"][:50]):
        features, _ = twin.reset(options={"state": state})
        np.testing.assert_array_equal(twin_data["observations"][step], features, strict=True)
        assert data["actions"][step] == (state[0] >= 5)
        assert data["rewards"][step] == twin.step(data["actions"][step])[1]


def test_the_rows_follow_the_dense_process_and_the_table():
    table = random_table(RICH)
    data = collect(RICH, table, 40_000, episode_steps=10)
    chances = table[tuple(data["observations"].T)]
    taken = np.where(data["actions"], chances, 1 - chances)
    np.testing.assert_array_equal(data["action_probabilities"], taken)
    for chance in (0, 0.25, 0.6, 1):
        assert data["actions"][chances == chance].mean() == pytest.approx(chance, abs=0.01)

    dense = DenseProcess(RICH)
    counts = np.zeros(RICH.table_shape)
    np.add.at(counts, tuple(data["observations"].T), 1)
    expected = dense.by_observation(dense.visits(table, 10))
    assert counts / counts.sum() == pytest.approx(expected, abs=0.002)


def test_episodes_join_up_across_the_parts_in_which_they_are_made():
    data = collect(RICH, random_table(RICH), 3, episode_steps=50_000)
    goes_on = ~data["timeouts"][:-1]
    assert np.flatnonzero(data["timeouts"]).tolist() == [49_999, 99_999, 149_999]
    assert (data["next_observations"][:-1] == data["observations"][1:])[goes_on].all()
    assert (data["observations"][::50_000, :2] == 1).all()


def test_importance_sampling_finds_the_start_value():
    aoci = np.indices(Model().table_shape)[0]
    behaviour, target = np.where(aoci >= 4, 0.8, 0.1), np.where(aoci >= 4, 0.9, 0.05)
    data = collect("AoCI-v0", behaviour, 20_000, episode_steps=30)
    chances = target[tuple(data["observations"].T)]
    ratios = np.where(data["actions"], chances, 1 - chances) / data["action_probabilities"]
    weights = ratios.reshape(-1, 30).cumprod(axis=1) * 0.7 ** np.arange(30)
    returns = (weights * data["rewards"].reshape(-1, 30)).sum(axis=1)
    margin = 4 * returns.std() / np.sqrt(len(returns))
    assert returns.mean() == pytest.approx(values("AoCI-v0", target, 0.7).start_value, abs=margin)
    assert abs(returns.mean() - values("AoCI-v0", behaviour, 0.7).start_value) > margin


def test_a_seed_gives_one_dataset_which_more_episodes_extend():
    table = random_table(RICH)
    data = collect(RICH, table, 3, 40, seed=1)
    longer = collect(RICH, table, 5, 40, seed=1)
    assert_same({name: rows[:120] for name, rows in longer.items()}, data)
    assert (collect(RICH, table, 3, 40, seed=2)["actions"] != data["actions"]).any()


def test_an_agent_and_the_data_see_through_the_wrappers():
    env = StateIndex(gym.make("AoCI-v0", max_aoci=9))
    index_of = env.observation
    old = {index_of(state) for state in env.unwrapped.model.states() if state[0] >= 4}
    data = collect(env, lambda index: 0.9 if index in old else 0.2, 4, 50, deterministic=False)

    aoci = np.indices((10, 10))[0]
    expected = collect(env.unwrapped.model, np.where(aoci >= 4, 0.9, 0.2), 4, 50)
    for name in ("observations", "next_observations"):
        expected[name] = np.array([index_of(state) for state in expected[name]])
    assert_same(data, expected)
    ladder = collect(LadderFeatures(gym.make("AoCI-v0")), policies.threshold(3), 2, 20)
    assert_same(ladder, collect("AoCIBox-v0", policies.threshold(3), 2, 20))


def test_the_genie_leaves_no_hidden_column():
    data = collect("AoCI-Sticky-v0", policies.sample_at_change(), 200)
    assert list(data) == NAMES
    assert (data["action_probabilities"] == 1).all()
    exact = evaluate("AoCI-Sticky-v0", policies.sample_at_change())
    assert -data["rewards"].mean() == pytest.approx(exact.horizon_cost, rel=0.02)


def test_memory_grows_with_the_data_alone():
    collect("AoCI-v0", policies.threshold(4), 1)
    extra = []
    for episodes in (200, 2000):
        tracemalloc.start()
        data = collect("AoCI-v0", policies.threshold(4), episodes)
        extra.append(tracemalloc.get_traced_memory()[1] - sum(a.nbytes for a in data.values()))
        tracemalloc.stop()
    assert extra[1] < extra[0] + 10**6


def test_a_request_too_large_is_refused_before_the_policy_is_asked():
    with pytest.raises(ValueError, match=r"episodes=100,000 .* 4 GB.* collect fewer"):
        collect("AoCIBox-v0", lambda _: pytest.fail("it was asked"), 100_000)


def as_dict(env):
    space = gym.spaces.Dict(ages=env.observation_space)
    return gym.wrappers.TransformObservation(env, lambda ages: {"ages": ages}, space)


@pytest.mark.parametrize(
    ("wrap", "message"),
    [
        (as_dict, "FlattenObservation"),
        (lambda env: gym.wrappers.FrameStackObservation(env, 2), "FrameStackObservation"),
        (lambda env: gym.wrappers.StickyAction(env, 0.5), "StickyAction"),
    ],
)
def test_a_wrapper_that_no_row_can_hold_is_refused(wrap, message):
    with pytest.raises(ValueError, match=message):
        collect(wrap(gym.make("AoCI-v0")), policies.threshold(4), 1)


@pytest.mark.parametrize("keywords", [{"episodes": 0}, {"episode_steps": 2.5}, {"seed": -1}])
def test_bad_numbers_are_named(keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))} must be a whole number"):
        collect("AoCI-v0", policies.threshold(4), **{"episodes": 1} | keywords)
