"""How `aoci bench` plans, runs, stores and resumes its jobs."""

import csv
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

from aoci_gym import Model, bench, evaluate, policies, scenarios
from aoci_gym.agents import registry
from aoci_gym.bench import digests, executors, jobs, planning, results

SMALL = "bench --agent rvi-q --env AoCI-v0 --env AoCI-Lossy-v0 --steps 20000 --seeds 2 --json"
ONE_WORKER = f"{SMALL} --workers 1"
AGENTS = """
import os, time
import aoci_gym
from {name}_helper import THRESHOLD

def fixed(env, steps, seed):
    print("chatter")
    env.reset(seed=seed)
    env.step(0)
    return aoci_gym.policies.threshold(THRESHOLD)

def flaky(env, steps, seed):
    if seed == 1:
        raise KeyError("[bold]boom")
    if seed == 2:
        os._exit(1)
    return fixed(env, steps, seed)

def linear(env, steps, seed):
    import torch
    layer = torch.nn.Linear(54, 2)
    with torch.no_grad():
        layer.weight[:], layer.bias[:] = 0, torch.tensor([0.5, 0])
        layer.weight[1, 2] = 1  # the third rung of the AoCI's ladder
    return layer

def stalling(env, steps, seed):
    if seed > 1 and os.path.exists("stall"):
        time.sleep(120)
    return fixed(env, steps, seed)
"""


@pytest.fixture
def module(aoci, tmp_path, monkeypatch):
    """The name of a user's module in the working folder."""
    name = f"mine_{abs(hash(tmp_path))}"
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path(f"{name}.py").write_text(AGENTS.format(name=name))
    Path(f"{name}_helper.py").write_text("THRESHOLD = 4\n")
    return name


def records_in(folder):
    """Returns the records in a folder, without their times, so that reruns compare equal."""
    records, faults = results.load_folder(Path(folder))
    assert not faults
    return [record | {"seconds": 0} for record in records]


@pytest.mark.parametrize(("steps", "budget"), [(None, 200_000), (7, 7)])
def test_every_learner_gets_one_budget_on_both_suites(steps, budget):
    agents = {"q-learning": {}, "rvi-q": {}, "model-based": {}}
    planned = planning.plan_jobs(agents, ["AoCI-v0", "AoCI-Frugal-v0"], {}, steps=steps)
    assert [job.steps for job in planned] == [budget] * (3 * 2 * 20)


def test_your_agent_sees_features_under_a_box_id():
    def raise_the_dtype(env, steps, seed):
        observation, _ = env.reset()
        raise KeyError(observation.dtype.name)

    (job,) = planning.plan_jobs({"rvi-q": {}}, ["AoCIBox-v0"], {"max_aoci": 9}, seeds=1)
    failure = jobs.execute(replace(job, pickled_agent=cloudpickle.dumps(raise_the_dtype)))
    assert "float32" in failure.reason


@pytest.mark.parametrize("agent", ["rvi-q", "{module}:fixed"])
def test_a_worker_with_other_code_refuses_the_job(agent, module, monkeypatch):
    agents = {agent.format(module=module): {}}
    (job,) = planning.plan_jobs(agents, ["AoCI-v0"], {"max_aoci": 9}, steps=100, seeds=1)
    assert jobs.execute(job)["seed"] == 0
    monkeypatch.setattr(jobs, "package_digest", lambda: "0.0.1+0123456789")
    assert "another version of aoci-gym" in jobs.execute(job).reason


def test_results_are_reused_only_for_the_same_settings(aoci, monkeypatch):
    assert aoci(ONE_WORKER)["ran"] == 4
    again = aoci(ONE_WORKER.replace("--seeds 2", "--seeds 3"))
    assert (again["ran"], again["reused"]) == (2, 4)
    assert aoci(ONE_WORKER.replace("20000", "30000"))["reused"] == 0
    assert aoci(ONE_WORKER, "--weight 2")["reused"] == 0
    learner = registry.LEARNERS["rvi-q"]
    retuned = learner._replace(settings=replace(learner.settings, alpha=0.3))
    monkeypatch.setitem(registry.LEARNERS, "rvi-q", retuned)
    assert aoci(ONE_WORKER)["reused"] == 0
    assert sorted(row["runs"] for row in aoci("report --json")["agents"]) == [4, 4, 4, 6]


def test_the_report_restates_the_files(aoci):
    aoci("bench --quick --workers 1 --env AoCI-v0 --env AoCI-Sticky-v0 --out runs")
    text = aoci("report runs")
    records = records_in("runs")
    assert len(records) == 5 * 2 * 2  # learners, scenarios and seeds
    for record in records:
        exact = evaluate(Model(**record["model"]), record["policy"])
        assert record["evaluation"]["gap"] == exact.gap
        assert (record["discount_gap"] is None) == ("q-learning" not in record["agent"])
        assert record["versions"]["numpy"] == np.__version__

    rows = list(csv.DictReader(Path("runs/agents.csv").read_text().splitlines()))
    assert len(rows) == 5
    for row in rows:
        runs = [record for record in records if record["agent"] == row["agent"]]
        _lowest, *middle, _highest = sorted(run["evaluation"]["gap"] for run in runs)
        assert float(row["gap_iqm"]) == pytest.approx(np.mean(middle))
        totals = Counter()
        for run in runs:
            totals[run["scenario"]] += run["evaluation"]["gap"]
        assert row["worst_scenario"] == max(totals, key=totals.get)
        assert f"{float(row['gap_iqm']):.2%}" in text
        assert f"{float(row['gap_iqm']):.2%}" in Path("runs/report.md").read_text()

    pictures = {path.relative_to("runs").as_posix() for path in Path("runs").rglob("*.png")}
    assert pictures == {"iqm.png", "curves.png", "maps/AoCI.png", "maps/Sticky.png"}


@pytest.mark.parametrize(
    "damage", [lambda text: text[:50], lambda text: text.replace('"gap"', '"x"')]
)
def test_a_damaged_file_is_named_kept_and_redone(aoci, damage):
    aoci(ONE_WORKER)
    before = records_in("results")
    path = next(Path("results").rglob("*.json"))
    path.write_text(damage(path.read_text()))
    assert aoci("report --json", code=1)["agents"][0]["runs"] == 3
    assert path.name in aoci.err
    assert aoci(ONE_WORKER)["ran"] == 1
    assert path.name in aoci.err
    assert path.with_suffix(".damaged").exists()
    assert records_in("results") == before


def test_a_newer_file_is_left_alone(aoci):
    aoci(ONE_WORKER)
    path = next(Path("results").rglob("*.json"))
    newer = json.dumps(json.loads(path.read_text()) | {"version": 3})
    path.write_text(newer)
    aoci(ONE_WORKER, code=2)
    assert "upgrade" in aoci.err
    assert path.read_text() == newer


def test_a_users_agent_joins_and_its_edits_are_noticed(aoci, module):
    command = f"bench --agent {module}:fixed --env AoCI-v0 --seeds 1 --workers 1 --json"
    assert aoci(command)["agents"][0]["gap_iqm"] == evaluate(Model(), policies.threshold(4)).gap
    assert aoci(command)["reused"] == 1
    Path(f"{module}_helper.py").write_text("THRESHOLD = 5\n")
    assert aoci(command)["reused"] == 0
    sys.modules[module].THRESHOLD = 7  # as if it had been read from a file of settings
    assert aoci(command)["agents"][0]["gap_iqm"] == evaluate(Model(), policies.threshold(7)).gap


@pytest.mark.parametrize("workers", [1, 2])
def test_failures_and_crashes_spare_the_other_runs(aoci, module, workers):
    summary = aoci(
        f"bench --agent {module}:flaky --env AoCI-v0 --seeds 4 --workers {workers} --json", code=1
    )
    assert [record["seed"] for record in records_in("results")] == [0, 3]
    raised, died = sorted(summary["failed"])
    assert "seed 1: KeyError: '[bold]boom' (in flaky, line 14)" in raised
    assert "seed 2: its process died" in died
    assert "[bold]boom" in aoci.err


@pytest.mark.parametrize(("kill", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_benchmark_resumes(aoci, module, kill, status):
    command = f"bench --agent {module}:stalling --env AoCI-v0 --seeds 4 --workers 2 --json"
    Path("stall").touch()
    with subprocess.Popen(
        [sys.executable, "-m", "aoci_gym", *command.split()],
        stderr=subprocess.PIPE,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while len(list(Path().rglob("*-seed*.json"))) < 2 and process.poll() is None:
            time.sleep(0.05)
        os.killpg(process.pid, kill)
        assert b"Traceback" not in process.communicate()[1]
    assert process.returncode == status
    Path("stall").unlink()
    summary = aoci(command.replace("--workers 2", "--workers 1"))
    assert (summary["reused"], summary["ran"]) == (2, 2)


def local_cluster(**keywords):
    return pytest.importorskip("distributed").LocalCluster(
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address=None,
        **keywords,
    )


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_one_worker_two_and_a_dask_cluster_agree(aoci, module, tmp_path_factory, monkeypatch):
    home = Path.cwd()
    elsewhere = tmp_path_factory.mktemp("workers")
    monkeypatch.chdir(elsewhere)  # so the workers can see neither the agent nor the results
    with local_cluster(n_workers=2, threads_per_worker=2) as cluster:
        monkeypatch.chdir(home)
        command = f"{SMALL} --agent {module}:fixed --suite sampled"
        assert aoci(command, f"--out cluster --scheduler {cluster.scheduler_address}")["ran"] == 12
    aoci(command, "--out one --workers 1")
    aoci(command, "--out two --workers 2")
    assert records_in("cluster") == records_in("one") == records_in("two")
    assert not list(elsewhere.rglob("*.json"))


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_scheduler_that_is_not_there(aoci, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(executors, "_CONNECT_SECONDS", 1)
    aoci(SMALL, "--scheduler foo://", code=2)
    assert "tcp://HOST:PORT" in aoci.err
    with socket.socket() as ours:  # bound, so that nothing else is there, and never listening
        ours.bind(("127.0.0.1", 0))
        aoci(SMALL, f"--scheduler tcp://127.0.0.1:{ours.getsockname()[1]}", code=2)
    assert "no Dask scheduler answers" in aoci.err


@pytest.mark.filterwarnings("ignore::ResourceWarning", "ignore::DeprecationWarning")
def test_a_cluster_says_that_it_has_no_worker_and_repeats_no_run_that_it_gave(monkeypatch):
    planned = planning.plan_jobs({"rvi-q": {}}, ["AoCI-v0"], {"max_aoci": 9}, steps=100, seeds=3)
    trained, may_end = [], threading.Semaphore()

    def train(job, real_train=jobs._train):
        may_end.acquire()
        trained.append(job.seed)
        return real_train(job)

    monkeypatch.setattr(jobs, "_train", train)
    with local_cluster(
        n_workers=0, threads_per_worker=1, processes=False, protocol="tcp"
    ) as cluster:
        outcomes = executors.run_on_cluster(planned, cluster.scheduler_address)
        with warnings.catch_warnings():
            warnings.filterwarnings("always", "the cluster has no worker")
            warnings.showwarning = lambda message, *_: (
                "no worker" in str(message) and cluster.scale(1)
            )
            for left in (2, 1, 0):
                next(outcomes)
                deadline = time.monotonic() + 10
                while len(cluster.scheduler.tasks) > left and time.monotonic() < deadline:
                    time.sleep(0.02)
                assert len(cluster.scheduler.tasks) == left  # what it still holds, it would redo
                may_end.release()
        assert list(outcomes) == []
    assert sorted(trained) == [0, 1, 2]


def test_each_run_of_the_sampled_suite_has_the_model_of_its_seed():
    agents = {"rvi-q": {}, "model-based": {}}
    planned = planning.plan_jobs(agents, planning.select_env_ids(["sampled"], []), {})
    assert [job.seed for job in planned] == [*range(40)] * 2
    assert all(job.model == scenarios.sample(job.seed) for job in planned)


def test_box_hands_your_agent_the_features_on_the_suites_own_board(aoci, module):
    command = f"bench --agent {module}:linear --env AoCI-Lossy-v0 --seeds 1 --workers 1 --json"
    (failure,) = aoci(command, code=1)["failed"]
    assert "--box" in failure
    (row,) = aoci(command, "--box")["agents"]
    assert (row["agent"], row["suite"]) == (f"{module}:linear (Box)", "standard")
    assert row["gap_iqm"] == evaluate("AoCI-Lossy-v0", policies.threshold(4)).gap
    assert bench.load("results").settings[0] == {}
    aoci(SMALL, "--box", code=2)
    assert "--box is for your own agent" in aoci.err


@pytest.mark.parametrize(
    ("file", "addition", "counts"),
    [
        ("table_io/read.py", "LIMIT = 3", False),
        ("oracle/frontier.py", "LIMIT = 3", False),
        ("process/slot.py", '# A comment.\n"""And a docstring."""', False),
        ("process/slot.py", "LIMIT = 3", True),
        ("agents/deep/ppo.py", "LIMIT = 3", True),
    ],
)
def test_only_code_that_a_run_can_use_is_in_its_identity(tmp_path, file, addition, counts):
    package = Path(digests.__file__).parents[1]
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    with (copy / file).open("a", encoding="utf-8") as source:
        print(addition, file=source)
    assert (digests.training_code(copy) != digests.training_code(package)) == counts


def test_all_code_that_training_loads_is_in_a_runs_identity():
    program = (
        "import sys, aoci_gym\n"
        "for name in aoci_gym.agents.NAMES:\n"
        "    aoci_gym.agents.train(name, aoci_gym.Model(max_aoci=5), 100)\n"
        "for name, module in sys.modules.items():\n"
        "    if name.startswith('aoci_gym.') and not hasattr(module, '__path__'): print(name)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    counted = digests.training_code(Path(digests.__file__).parents[1])
    assert set(loaded) - set(counted) == {"aoci_gym._version"}
