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
DEEP_SCRIPTS = ["dqn", "rvi_dqn", "ppo"]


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
    skip_without_the_deep_extra(name)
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
    skip_without_the_deep_extra(name)
    flag = "--" + key.replace("_", "-")
    flags = f"--env AoCI-Drift-v0 --steps 2000 --seed 3 {flag} {value} --out here"
    run_script(name.replace("-", "_"), flags)
    run = agents.train(name, "AoCI-Drift-v0", 2000, 3, settings={key: value})
    assert Policy.load("here/policy.json") == run.policy


def skip_without_the_deep_extra(name):
    if name in DEEP_SCRIPTS:
        pytest.importorskip("stable_baselines3")


@pytest.mark.parametrize("name", ["q_learning", "rvi_q", *DEEP_SCRIPTS])
@pytest.mark.parametrize("env_id", ["AoCI-Battery-v0", "AoCIBox-Bursty-v0"])
def test_a_saved_policy_is_scored_on_its_scenario(run_script, name, env_id):
    skip_without_the_deep_extra(name)
    gap = run_script(name, f"--env {env_id} --steps 3500 --out here")
    assert gap == round(100 * evaluate(env_id, Policy.load("here/policy.json")).gap, 2)


@pytest.mark.parametrize("name", ["dqn", "ppo"])
def test_a_saved_agent_is_scored_on_the_id_that_it_was_trained_on(run_script, name):
    sb3 = pytest.importorskip("stable_baselines3")
    run_script(name, "--env AoCI-Deadline-v0 --steps 3000 --out here")
    agent = getattr(sb3, name.upper()).load("here/agent.zip", device="cpu")
    assert evaluate("AoCI-Deadline-v0", agent) == evaluate("AoCIBox-Deadline-v0", agent)


@pytest.mark.parametrize("name", DEEP_SCRIPTS)
def test_the_deep_scripts_log_the_gap_and_learn_the_same_when_they_do(run_script, name):
    skip_without_the_deep_extra(name)
    events = pytest.importorskip("tensorboard.backend.event_processing.event_accumulator")
    flags = "--env AoCI-Deadline-v0 --steps 6000"
    assert run_script(name, f"{flags} --tensorboard logs") == run_script(name, flags)

    (path,) = Path("logs").rglob("events.*")
    gaps = events.EventAccumulator(str(path)).Reload().Scalars("aoci/gap")
    assert gaps[-1].step >= 6000
    assert gaps[-1].value >= 0


def test_the_rvi_dqn_script_trains_the_same_network_as_the_built_in_learner(run_script):
    torch = pytest.importorskip("torch")
    # Four copies pass the time limit, and the learner's defaults are the script's for the rest.
    run_script("rvi_dqn", "--env AoCI-Field-v0 --steps 4400 --seed 3 --n-envs 4 --out here")
    run = agents.train("rvi-dqn", "AoCI-Field-v0", 4400, 3, settings={"n_envs": 4})
    saved = torch.load("here/weights.pt", weights_only=True)
    torch.testing.assert_close(saved, run.agent.state_dict(), rtol=0, atol=0)

    script_settings = runpy.run_path(str(FOLDER / "rvi_dqn.py"))["Settings"]()
    assert dict(agents.settings("rvi-dqn")).items() <= vars(script_settings).items()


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
