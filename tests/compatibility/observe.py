"""What a program can see of the package.

Run with a release on the path, this records it in `released/`:

    PYTHONPATH=path/to/the/release python tests/compatibility/observe.py
"""

import contextlib
import dataclasses
import inspect
import io
import json
import os
import re
import shutil
import tempfile
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np

import aoci_gym
from aoci_gym.cli import main

RELEASED = Path(__file__).resolve().parent / "released"
MODULES = ["", ".agents", ".closed_form", ".policies", ".sb3", ".scenarios", ".sources"]
MODULES += [".structure", ".traces", ".wrappers"]
CLASSES = ["envs.single:AoCIEnv", "envs.vector:AoCIVectorEnv", "traces.env:AoCITraceEnv"]
SMALL = "--max-aoci 12"
COMMANDS = {
    "solve": f"solve {SMALL}",
    "evaluate": f"evaluate threshold:3 {SMALL}",
    "train": f"train q-learning --steps 2000 {SMALL}",
    "compare": f"compare --agent rvi-q --steps 2000 {SMALL}",
    "sweep": f"sweep weight 1,2 --steps 300 {SMALL}",
    "paper": f"paper --source walk:3,0.5 {SMALL}",
    "bench": "bench --agent q-learning --agent model-based --env AoCI-v0 --steps 300 --seeds 1 "
    f"--workers 1 {SMALL}",
    "report": "report",
    "trace": f"trace log.csv --levels 3 {SMALL}",
}
CONTENT = {"source": [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]], "observe_content": True}
ENVIRONMENTS = {
    "default": ("AoCI-v0", {}),
    "capped": ("AoCI-Walk4-v0", {"max_aoci": 5, "max_aoi": 2, "weight": 0.5}),
    "content": ("AoCI-Lossy-v0", CONTENT),
    "log": ("AoCITrace-v0", {"p_success": 0.6}),
}


def signatures():
    """Each public name and member, with its parameters if it is callable."""
    things = {}
    for path in CLASSES:
        module, name = path.split(":")
        things[path] = getattr(import_module(f"aoci_gym.{module}"), name)
    for module in (import_module(f"aoci_gym{name}") for name in MODULES):
        things |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for name, kind in list(things.items()):
        if inspect.isclass(kind):
            ours = [base for base in kind.__mro__ if base.__module__.startswith("aoci_gym")]
            members = {member for base in ours for member in vars(base)}
            if dataclasses.is_dataclass(kind):
                members |= {field.name for field in dataclasses.fields(kind)}
            public = sorted(member for member in members if member[0] != "_")
            things |= {f"{name}.{member}": getattr(kind, member, None) for member in public}
    return {name: _parameters(thing) for name, thing in things.items()}


def _parameters(thing):
    if not callable(thing):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(thing).parameters.values()
        if each.name[0] != "_"
    ]


def flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", _printed(f"{command} --help"))))


def json_keys():
    """Each command's key paths. It writes in the working folder."""
    aoci_gym.traces.write_synthetic_log("log.csv", 400)
    return {
        name: sorted(_paths(json.loads(_printed(f"{command} --json"))))
        for name, command in COMMANDS.items()
    }


def _printed(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(command.split()) == 0
    return out.getvalue()


def _paths(value, prefix=""):
    if isinstance(value, list):
        return {path for each in value for path in _paths(each, prefix)}
    items = value.items() if isinstance(value, dict) else ()
    return {p for key, each in items for p in {prefix + key, *_paths(each, f"{prefix}{key}.")}}


def trajectory(env, steps=60):
    """A seeded run of a single or a vector environment, through a reset, as lines of text."""
    results = [env.reset(seed=7)]
    actions = np.random.default_rng(0).random((steps, *env.action_space.shape)) < 0.4
    for step, action in enumerate(actions.astype(int)):
        results.append(env.reset() if step == 40 else env.step(action))
    rows = [
        [*rest, *(info[key] for key in ("delivered", "changed", "stale"))]
        for *rest, info in results
    ]
    return [" ".join(f"{x:g}" for part in row for x in np.ravel(part).tolist()) for row in rows]


def environments():
    envs = {name: gym.make(env_id, **more) for name, (env_id, more) in ENVIRONMENTS.items()}
    envs["scaled"] = aoci_gym.wrappers.ScaledFeatures(gym.make("AoCI-v0", **CONTENT))
    envs["indexed"] = aoci_gym.wrappers.StateIndex(gym.make("AoCI-v0", **CONTENT))
    envs["vector"] = gym.make_vec("AoCI-Drift-v0", 3, max_episode_steps=25, max_aoi=4)
    envs["vector-content"] = gym.make_vec("AoCI-v0", 2, autoreset_mode="SameStep", **CONTENT)
    return envs


def stored_policies():
    model = aoci_gym.Model(**CONTENT, max_aoci=12)
    chances = np.random.default_rng(0).choice([0, 0.25, 1], (13, 13))
    return model, {
        "optimal": aoci_gym.solve(model).policy,
        "threshold": aoci_gym.policies.threshold(4),
        "stochastic": aoci_gym.Policy(chances, metadata={"edges": [1.5]}),
    }


def scores(model, policy):
    exact, run = aoci_gym.evaluate(model, policy), aoci_gym.simulate(model, policy, 3000, seed=1)
    return dataclasses.asdict(exact) | {"simulated": run.average_cost, "low": run.interval[0]}


def _record():
    os.environ["COLUMNS"] = "200"
    model, policies = stored_policies()
    facts = {
        "ids": sorted(name for name in gym.registry if name.startswith("AoCI")),
        "suite": aoci_gym.scenarios.SUITE,
        "signatures": signatures(),
        "flags": {command: flags(command) for command in COMMANDS},
        "json_keys": json_keys(),
        "specs": {name: env.spec.to_json() for name, env in environments().items()},
        "trajectories": {name: trajectory(env) for name, env in environments().items()},
        "scores": {name: scores(model, policy) for name, policy in policies.items()},
        "report": json.loads(_printed("report --json"))["agents"],
    }
    for name, policy in policies.items():
        policy.save(RELEASED / f"{name}.json")
    for path in Path("results/bench").glob("*/"):
        if path.is_dir():
            shutil.copytree(path, RELEASED / "runs" / path.name, dirs_exist_ok=True)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts.items()]
    (RELEASED / "facts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        _record()
