"""Programs and files from every release keep working. `record.py` recorded them."""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from aoci_gym import Policy, agents, scenarios
from tests.compatibility import observe

FACTS = {
    folder.name: json.loads((folder / "facts.json").read_text())
    for folder in sorted(observe.RELEASED.iterdir())
}
each_release = pytest.mark.parametrize("release", FACTS)


def each_recorded(kind):
    """Runs a test for each release, and each name that it recorded under this kind."""
    cases = [(release, name) for release, facts in FACTS.items() for name in facts.get(kind, ())]
    return pytest.mark.parametrize(("release", "name"), cases)


@each_release
def test_ids(release):
    facts = FACTS[release]
    assert set(facts["ids"]) <= set(gym.registry)
    assert list(scenarios.SUITE) == facts["suite"]
    if "hard" in facts:
        assert list(scenarios.HARD) == facts["hard"]


@each_recorded("learners")
def test_learners_and_the_names_of_their_settings(release, name):
    assert set(FACTS[release]["learners"][name]) <= set(agents.settings(name))


@each_release
def test_every_old_call_still_binds_alike(release):
    now = observe.signatures()
    for name, before in FACTS[release]["signatures"].items():
        positional = [each for each in before if each[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        # The `*arguments` that a Box class passed on to its base may be spelled out.
        passed_on = [each for each in before if each[:2] == ["arguments", "VAR_POSITIONAL"]]
        assert all(each in now[name] + passed_on for each in before), name
        added = [each for each in now[name] if each not in before]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@each_recorded("flags")
def test_flags(release, name, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(FACTS[release]["flags"][name]) <= set(observe.flags(name))


def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = observe.json_keys()
    for release, facts in FACTS.items():
        for command, before in facts["json_keys"].items():
            assert set(before) <= set(now[command]), (release, command)


@each_recorded("trajectories")
def test_seeded_trajectories_from_keywords_and_from_stored_specs(release, name):
    make = gym.make_vec if name.startswith("vector") else gym.make
    from_spec = make(EnvSpec.from_json(FACTS[release]["specs"][name]))
    for env in (observe.environments()[name], from_spec):
        assert observe.trajectory(env) == FACTS[release]["trajectories"][name]


@each_recorded("scores")
def test_stored_policies_load_score_and_are_written_alike(release, name, tmp_path):
    model, made_now = observe.stored_policies()[name]
    stored = observe.RELEASED / release / f"{name}.json"
    policy = Policy.load(stored)
    assert policy == made_now
    assert policy.metadata == made_now.metadata

    before = FACTS[release]["scores"][name]
    now = observe.scores(model, policy)
    assert {key: now[key] for key in before} == pytest.approx(before)

    policy.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(stored.read_text())


def test_seeded_scores_of_a_network():
    now = observe.network_costs()
    for facts in FACTS.values():
        for name, before in facts.get("network_costs", {}).items():
            assert now[name] == pytest.approx(before), name


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot unpickle what NumPy 2 saved")
@each_recorded("agents")
def test_saved_agents_load_and_act_alike(release, name):
    pytest.importorskip("stable_baselines3")
    now = observe.saved_agent(name, observe.RELEASED / release / f"{name}.zip")
    assert now == pytest.approx(FACTS[release]["agents"][name], rel=1e-4)


@each_recorded("rvi_dqn")
def test_a_saved_rvi_dqn_loads_acts_and_is_written_alike(release, name, tmp_path):
    pytest.importorskip("torch")
    stored = observe.RELEASED / release / f"{name}.json"
    assert observe.saved_rvi_dqn(stored) == pytest.approx(FACTS[release]["rvi_dqn"][name], rel=1e-4)
    agents.load(stored).save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(stored.read_text())


def assert_has_rows(rows, recorded):
    assert recorded
    for before in recorded:
        assert pytest.approx(before) in [{key: row[key] for key in before} for row in rows]


@each_release
def test_stored_runs_report_the_same_figures(release, aoci):
    rows = aoci("report --json --out here", observe.RELEASED / release / "runs")["agents"]
    assert_has_rows(rows, FACTS[release]["report"])
    assert Path("here/report.md").exists()


@each_recorded("beside")
def test_stored_scores_rank_the_same_beside_new_runs(release, name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(observe.RELEASED / release / f"{name}.csv", "theirs.csv")
    assert_has_rows(observe.report_beside("theirs.csv"), FACTS[release]["beside"][name])
