"""Programs and files from the last release keep working. `observe.py` recorded them."""

import json
from pathlib import Path

import gymnasium as gym
import pytest
from gymnasium.envs.registration import EnvSpec

from aoci_gym import Policy, scenarios
from tests.compatibility import observe

FACTS = json.loads((observe.RELEASED / "facts.json").read_text())


def test_ids():
    assert set(FACTS["ids"]) <= set(gym.registry)
    assert list(scenarios.SUITE) == FACTS["suite"]


def test_every_old_call_still_binds_alike():
    now = observe.signatures()
    for name, before in FACTS["signatures"].items():
        positional = [each for each in before if each[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(each in now[name] for each in before), name
        added = [each for each in now[name] if each not in before]
        assert all(default or kind.startswith("VAR") for _, kind, default in added), name


@pytest.mark.parametrize("command", FACTS["flags"])
def test_flags(command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    assert set(FACTS["flags"][command]) <= set(observe.flags(command))


def test_json_keys(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = observe.json_keys()
    for command, before in FACTS["json_keys"].items():
        assert set(before) <= set(now[command]), command


@pytest.mark.parametrize("name", FACTS["trajectories"])
def test_seeded_trajectories_from_keywords_and_from_stored_specs(name):
    make = gym.make_vec if name.startswith("vector") else gym.make
    for env in (observe.environments()[name], make(EnvSpec.from_json(FACTS["specs"][name]))):
        assert observe.trajectory(env) == FACTS["trajectories"][name]


@pytest.mark.parametrize("name", FACTS["scores"])
def test_stored_policies_load_score_and_are_written_alike(name, tmp_path):
    model, policies = observe.stored_policies()
    stored = observe.RELEASED / f"{name}.json"
    policy = Policy.load(stored)
    assert (policy, policy.metadata) == (policies[name], policies[name].metadata)
    now = observe.scores(model, policy)
    assert {key: now[key] for key in FACTS["scores"][name]} == pytest.approx(FACTS["scores"][name])
    policy.save(tmp_path / "again.json")
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(stored.read_text())


def test_stored_runs_report_the_same_figures(aoci):
    rows = aoci("report --json --out here", observe.RELEASED / "runs")["agents"]
    rows = {row["agent"]: row for row in rows}
    for before in FACTS["report"]:
        assert {key: rows[before["agent"]][key] for key in before} == pytest.approx(before)
    assert Path("here/report.md").exists()
