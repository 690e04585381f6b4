"""The scripts of `train/`, run as a user runs them."""

import ast
import re
import runpy
import sys
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib import pyplot

from aoci_gym import Policy, agents, evaluate

FOLDER = Path(__file__).parents[2] / "train"


@pytest.fixture
def run_script(tmp_path, monkeypatch, capsys):
    """Runs a script with flags, and returns the last gap that it printed, in percent."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(FOLDER)

    def run(name, flags=""):
        monkeypatch.setattr(sys, "argv", [name, *flags.split()])
        try:
            runpy.run_path(str(FOLDER / f"{name}.py"), run_name="__main__")
        except SystemExit as ending:
            if ending.code:
                raise
        pyplot.close("all")
        return float(re.findall(r"gap ([\d.]+)%", capsys.readouterr().out)[-1])

    # cyclopts warns of reading sys.argv under pytest, which is just what is meant here.
    monkeypatch.delenv("PYTEST_VERSION", raising=False)
    return run


@pytest.mark.parametrize("name", ["q_learning", "dqn"])
def test_the_full_scripts_end_within_one_percent_and_untrapped(run_script, name):
    if name == "dqn":
        pytest.importorskip("stable_baselines3")
    gap = run_script(name)
    score = evaluate("AoCI-v0", Policy.load(f"results/{name}/policy.json"))
    assert gap == round(100 * score.gap, 2) < 1
    assert not score.trapped
    assert Path(f"results/{name}/policies.png").exists()


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("differential-q", "eta", 0.1),
        ("rvi-q", "alpha", 0.2),
        ("model-based", "first_interval", 500),
        ("ppo", "gamma", 0.5),
    ],
)
def test_the_short_scripts_pass_their_flags_on(run_script, name, key, value):
    if name == "ppo":
        pytest.importorskip("stable_baselines3")
    flag = "--" + key.replace("_", "-")
    flags = f"--env AoCI-Drift-v0 --steps 2000 --seed 3 {flag} {value} --out here"
    run_script(name.replace("-", "_"), flags)
    run = agents.train(name, "AoCI-Drift-v0", 2000, 3, settings={key: value})
    assert Policy.load("here/policy.json") == run.policy


def test_the_template_for_your_own_agent_learns(run_script):
    assert run_script("custom_agent") < 3


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.name)
def test_scripts_use_public_names_only(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.ImportFrom):
            module = node.module
            names = [each.name for each in node.names]
        elif isinstance(node, ast.Attribute):
            module = ast.unparse(node.value)
            names = [node.attr]
        else:
            continue
        if re.fullmatch(r"aoci_gym(\.[a-z_]+)?", module):
            assert set(names) <= set(import_module(module).__all__)
