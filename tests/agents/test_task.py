"""A learner is handed only what it may see."""

import ast
import functools
import inspect
from pathlib import Path

import numpy as np
import pytest

import aoci_gym
from aoci_gym import Model, agents, network
from aoci_gym.agents import registry
from aoci_gym.agents.learner import Learner
from aoci_gym.agents.learner_settings import Settings
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.network.learners import training as network_training
from aoci_gym.oracle.scorer import Scorer
from aoci_gym.process.law import Law
from aoci_gym.process.parameters import Process

MODEL = Model("sticky:3,0.7", max_aoci=6)
SOLUTION_HOLDERS = {Scorer, TrainingRecorder}
MODEL_HOLDERS = {Model, Process, Law, network.Network}

PACKAGE = Path(aoci_gym.__file__).parent
LEARNER_FILES = [
    *sorted(PACKAGE.glob("agents/deep/*.py")),
    *sorted(PACKAGE.glob("agents/model_based/*.py")),
    *sorted(PACKAGE.glob("agents/tabular/*.py")),
    *(PACKAGE / f"agents/{name}.py" for name in ("costs", "experience", "sb3_parts", "trap_guard")),
    *(PACKAGE / f"network/learners/{name}.py" for name in ("model_based", "sb3_training")),
]


def reachable_types(root):
    """Returns the types of all that `root` holds at any depth, without looking inside functions."""
    found = {}
    unvisited = [root]
    while unvisited:
        value = unvisited.pop()
        if id(value) in found or inspect.isroutine(value) or inspect.isclass(value):
            continue
        found[id(value)] = value
        if isinstance(value, tuple | list | set):
            unvisited.extend(value)
        elif isinstance(value, dict):
            unvisited.extend(value.values())
        elif isinstance(value, functools.partial):
            unvisited.extend([value.args, value.keywords])
        unvisited.extend(getattr(value, "__dict__", {}).values())
    return {type(value) for value in found.values()}


def forbidden_reads(source):
    """Returns the attributes and imports by which code could reach the model or its solution."""
    attributes = {"__self__", "__closure__", "batch", "law", "model", "state", "unwrapped"}
    modules = (
        "aoci_gym.model",
        "aoci_gym.oracle",
        "aoci_gym.agents.recorder",
        "aoci_gym.process.law",
    )
    reads = set()
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute):
            if node.attr in attributes or ast.unparse(node.value) == "simulator":
                reads.add(ast.unparse(node))
        elif isinstance(node, ast.ImportFrom) and node.module.startswith(modules):
            reads.add(node.module)
        elif isinstance(node, ast.Constant) and node.value == "stale":
            reads.add(node.value)
    return reads - {"self.model"}  # in a callback of Stable-Baselines3, that is the agent


@pytest.fixture
def arguments(monkeypatch):
    """The arguments with which `agents.train` calls a learner."""
    received = []

    def learn(task, settings, seed):
        received.extend([task, settings, seed])
        task.submit_policy(np.ones(task.table_shape, dtype=bool), None)

    monkeypatch.setitem(registry.LEARNERS, "spy", Learner(learn, Settings(), steps=40))
    agents.train("spy", MODEL)
    return received


def test_the_checks_find_what_they_look_for():
    recorder = TrainingRecorder(MODEL, progress=None)
    assert reachable_types([functools.partial(print, recorder)]) >= {Model, Scorer, Process}
    source = "from aoci_gym.oracle.solve import solve; env.unwrapped; simulator.visits; i['stale']"
    assert len(forbidden_reads(source)) == 4


def test_a_learner_is_handed_neither_the_model_nor_the_scorer(arguments):
    assert not reachable_types(arguments) & (MODEL_HOLDERS | SOLUTION_HOLDERS)


def test_no_score_comes_back_to_a_learner(arguments):
    task, _, _ = arguments
    assert task.submit_policy(np.ones(task.table_shape, dtype=bool), None) is None
    simulators = [task.make_env(), task.make_compiled_simulator()]
    assert not reachable_types(simulators) & SOLUTION_HOLDERS


def test_no_scorer_is_in_the_vector_environment(arguments):
    pytest.importorskip("stable_baselines3")
    task, _, _ = arguments
    assert not reachable_types(task.make_vec_env(2)) & SOLUTION_HOLDERS


def test_a_networks_learner_is_not_handed_the_network(monkeypatch):
    spy = Learner(lambda *arguments: arguments, Settings(), steps=40)
    monkeypatch.setitem(network_training.LEARNERS, "spy", spy)
    arguments = network.train("spy", network.Network([MODEL] * 2)).scheduler
    assert not reachable_types(arguments) & MODEL_HOLDERS


@pytest.mark.parametrize("path", LEARNER_FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_no_learner_looks_inside_its_simulator(path):
    assert forbidden_reads(path.read_bytes()) == set()
