import json
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from aoci_gym import Model, Policy, evaluate, policies, scenarios, solve

# Users hold files like this one. It must load in every later release.
VERSION_1 = {
    "format": "aoci-gym/policy",
    "version": 1,
    "max_aoci": 5,
    "max_aoi": 3,
    "metadata": {"edges": [1.5]},
    "table": [[0, 0], [0, 0], [0, 0.25], [0, 1]],
}


def test_version_1_loads(tmp_path):
    (tmp_path / "p.json").write_text(json.dumps(VERSION_1))
    policy = Policy.load(tmp_path / "p.json")
    assert policy.table[1:, 1:].tolist() == [[chance] * 3 for chance in (0, 0.25, 1, 1, 1)]
    assert policy.metadata == {"edges": [1.5]}


@given(
    table=arrays(
        float,
        array_shapes(min_dims=2, max_dims=5, min_side=2, max_side=3),
        elements=st.sampled_from([0, 0, 1, 1 / 3]),
    ),
    any_caps=st.booleans(),
)
def test_saving_loses_nothing(tmp_path_factory, table, any_caps):
    path = tmp_path_factory.getbasetemp() / "p.json"
    policy = Policy(table, any_caps=any_caps)
    policy.save(path)
    assert Policy.load(path) == policy
    np.testing.assert_array_equal(Policy.load(path).table[1:, 1:], table[1:, 1:])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (json.dumps(VERSION_1)[:-9], "truncated"),
        ("", "truncated"),
        ("[1]", "not a policy file"),
        (json.dumps(VERSION_1 | {"version": 3}), "version 3.*upgrade"),
        (json.dumps(VERSION_1 | {"table": [[0, 0], [0]]}), "damaged"),
        (json.dumps(VERSION_1 | {"max_aoci": 10**12}), "damaged"),
        (
            json.dumps(
                VERSION_1 | {"max_aoci": 2000, "max_aoi": 2000, "table": [[[1] * 5000] * 2] * 2}
            ),
            "20,000,000,000 cells",
        ),
        (json.dumps(VERSION_1 | {"version": 2, "axes": ["aoi", "aoci"]}), "damaged.*axes"),
        (json.dumps({"format": "aoci-gym/policy", "version": 1}), "lacks 'table'"),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_files_are_named(tmp_path, text, message):
    (tmp_path / "p.json").write_text(text)
    with pytest.raises(ValueError, match=f"p.json.*{message}"):
        Policy.load(tmp_path / "p.json")


def test_a_failed_save_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError("no space")

    policies.threshold(3).save(tmp_path / "p.json")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="no space"):
        policies.threshold(4).save(tmp_path / "p.json")
    assert [Policy.load(path) for path in tmp_path.iterdir()] == [policies.threshold(3)]


def test_a_policy_for_other_caps_is_refused():
    with pytest.raises(ValueError, match=r"max_aoci=20.*max_aoci=100"):
        evaluate(Model(), solve(Model(max_aoci=20)).policy)


def test_a_policy_acts_on_one_observation_or_a_batch():
    policy = solve(Model()).policy
    assert (policy([5, 1]), policy(np.array([6, 1]))) == (0, 1)
    assert policy([[5, 5], [100, 100]]).tolist() == [0, 1]
    assert policy.predict(np.array([[6, 2]]))[0].tolist() == [1]
    assert policies.periodic(3)([[900, 2, 1], [900, 3, 0], [900, 900, 0]]).tolist() == [0, 1, 1]


@pytest.mark.parametrize("observation", [[101, 1], [0, 1], [-1, 1], [1.5, 1], [1], 3])
def test_what_is_no_observation_is_refused(observation):
    with pytest.raises(ValueError, match="not an observation"):
        solve(Model()).policy(observation)


@pytest.mark.parametrize("charge", [-1, 3])
def test_any_caps_covers_the_ages_only(charge):
    policy = Policy(np.ones((2, 2, 3)), any_caps=True, axes=("aoci", "aoi", "charge"))
    assert policy([50, 50, 2]) == 1
    with pytest.raises(ValueError, match="for <Policy for any caps, battery=2>"):
        policy([50, 50, charge])


def test_a_stochastic_policy_draws_from_its_seed():
    first, second = (Policy(np.full((3, 3), 0.3), seed=1) for _ in range(2))
    batch = np.ones((20_000, 2), dtype=int)
    draws = first(batch)
    assert draws.mean() == pytest.approx(0.3, abs=0.01)
    assert (draws == second(batch)).all()
    assert not first.predict(batch, deterministic=True)[0].any()


def test_a_policy_reads_the_axes_that_it_names_and_ignores_the_rest():
    field = scenarios.model("AoCI-Field-v0", max_aoci=8)
    states = field.states()
    for axis, size in zip(field.axes[2:], field.table_shape[2:], strict=True):
        table = np.broadcast_to(np.arange(size) == 1, (9, 9, size))
        policy = Policy(table, axes=("aoci", "aoi", axis))
        place = field.axes.index(axis)
        assert (policy(states) == (states[:, place] == 1)).all()
        assert evaluate(field, policy) == evaluate(field, np.indices(field.table_shape)[place] == 1)


def test_a_channel_axis_is_never_taken_for_content(tmp_path):
    bursty = Model(p_success=[0.9, 0.1], max_aoci=9, channel="bursty:0.1,0.3")
    content = Model(max_aoci=9, observe_content=True)
    for made_for, other, version in ((bursty, content, 2), (content, bursty, 1)):
        solve(made_for).policy.save(tmp_path / "p.json")
        assert json.loads((tmp_path / "p.json").read_text())["version"] == version
        assert evaluate(made_for, Policy.load(tmp_path / "p.json")).gap == 0
        with pytest.raises(ValueError, match=r"the policy is for .* but the model has"):
            evaluate(other, Policy.load(tmp_path / "p.json"))
    with pytest.raises(ValueError, match="not an observation"):
        solve(bursty).policy([1, 1, 0, 1])  # content and channel, or channel and charge?


def test_a_pickle_from_before_axes_had_names_still_acts():
    old = policies.threshold(4)
    del old.axes
    policy = pickle.loads(pickle.dumps(old))
    assert (policy.axes, policy([3, 1]), policy([4, 1])) == (("aoci", "aoi"), 0, 1)
