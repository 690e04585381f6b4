"""`--set` and `aoci settings` for a user's own function."""

import sys
from pathlib import Path

import pytest

from aoci_gym import Model, bench, evaluate, policies
from aoci_gym.cli.settings import parse_like_default

AGENT = """
import aoci_gym

print("loading")

def train(env, steps, seed, age=3, periodic=False, rate=0.5, extra=None, code="a"):
    return (aoci_gym.policies.periodic if periodic else aoci_gym.policies.threshold)(age)
"""


@pytest.fixture
def agent(aoci, monkeypatch):
    """The name of a user's agent in the working folder, which has not been imported yet."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("tunable_agent.py").write_text(AGENT)
    yield "tunable_agent:train"
    sys.modules.pop("tunable_agent", None)


@pytest.mark.parametrize(
    ("text", "default", "expected"),
    [
        ("0.2", 0.1, 0.2),
        ("1", 0.1, 1.0),
        ("1e5", 10, 100_000),
        ("0.5", 1, 0.5),
        ("None", 0.1, None),
        ("false", True, False),
        ("1", False, True),
        ("007", "name", "007"),
        ("none", "relu", "none"),
        ("64,32", (8,), (64, 32)),
        ("64", [8, 8], [64]),
        ("3", None, 3),
        ("TRUE", None, True),
        ("soft max", None, "soft max"),
        ("'3'", None, "3"),
        ("print(1)", None, "print(1)"),
    ],
)
def test_a_value_takes_the_type_of_its_default(text, default, expected):
    value = parse_like_default("name", text, default)
    assert (value, type(value)) == (expected, type(expected))


def test_settings_reach_the_function_and_label_its_run(aoci, agent):
    rows = aoci(f"compare --agent {agent} --set periodic=true --set age=5 --json")["policies"]
    row = rows[f"{agent} age=5 periodic=True"]
    assert row["gap"] == evaluate(Model(), policies.periodic(5)).gap
    assert row["settings"]["rate"] == 0.5


def test_settings_are_listed(aoci, agent):
    assert aoci(f"settings {agent} --json")["settings"]["age"] == 3
    assert "periodic" in aoci(f"settings {agent}")


def test_settings_are_part_of_a_runs_identity(aoci, agent):
    command = f"bench --agent {agent} --env AoCI-v0 --seeds 1 --workers 1 --json"
    assert aoci(command)["ran"] == 1
    assert aoci(command, "--set age=3")["reused"] == 1
    assert aoci(command, "--set age=5 --set extra=1,2")["ran"] == 1
    assert aoci(command, "--set extra=1,2 --set age=5.0")["reused"] == 1
    frame = bench.load("results")
    assert list(frame.label) == [agent, f"{agent} age=5 extra=1,2"]
    assert list(frame.age) == [3, 5]
    assert list(frame.gap) == [evaluate(Model(), policies.threshold(age)).gap for age in (3, 5)]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--set aeg=4", "Choose from: age, periodic"),
        ("--set rate=0,2", "rate must be one number"),
        ("--set rate=true", "rate must be one number"),
        ("--set periodic=maybe", "true or false, not 'maybe'"),
        ("--set rate=nan", "give a finite number"),
        ("--set age=inf", "give a finite number"),
        ("--set extra={1}", "could not be stored"),
        ("--set code=b", "reserve the setting 'code'"),
        ("--agent rvi-q --set age=4", "--set tunable_agent:train.age=4"),
    ],
)
def test_mistakes_are_refused_before_any_work(aoci, agent, flags, message):
    aoci(f"bench --agent {agent}", flags, code=2)
    assert message in aoci.err
    assert not Path("results").exists()
