"""What a program can see of the package. `record.py` stores it, and the tests compare with that."""

import contextlib
import dataclasses
import inspect
import io
import json
import re
from importlib import import_module
from pathlib import Path

import gymnasium as gym
import numpy as np

import aoci_gym
from aoci_gym.cli import main

RELEASED = Path(__file__).resolve().parent / "released"

PUBLIC_MODULES = [
    "aoci_gym",
    "aoci_gym.agents",
    "aoci_gym.bench",
    "aoci_gym.closed_form",
    "aoci_gym.network",
    "aoci_gym.plots",
    "aoci_gym.policies",
    "aoci_gym.sb3",
    "aoci_gym.scenarios",
    "aoci_gym.sources",
    "aoci_gym.structure",
    "aoci_gym.traces",
    "aoci_gym.wrappers",
]
# Saved environment specs name these by their paths.
ENTRY_POINTS = [
    "envs.single:AoCIEnv",
    "envs.vector:AoCIVectorEnv",
    "envs.box:AoCIBoxEnv",
    "envs.specs:vector_env",
    "envs.specs:box_vector_env",
    "traces.env:AoCITraceEnv",
    "network.env:AoCINetworkEnv",
    "network.env:AoCINetworkBoxEnv",
    "network.vector:AoCINetworkVectorEnv",
    "network.vector:AoCINetworkBoxVectorEnv",
]

SMALL = "--max-aoci 12"
BENCH_RUNS = f"--env AoCI-v0 --env AoCI-Battery-v0 --steps 300 --seeds 1 --workers 1 {SMALL}"
COMMANDS = {
    "solve": f"solve {SMALL}",
    "solve-budget": f"solve --max-update-rate 0.1 {SMALL}",
    "solve-battery": f"solve --env AoCI-Battery-v0 {SMALL}",
    "evaluate": f"evaluate threshold:3 {SMALL}",
    "frontier": f"frontier {SMALL}",
    "settings": "settings q-learning",
    "train": f"train q-learning --steps 2000 {SMALL}",
    "compare": f"compare --agent rvi-q --steps 2000 {SMALL}",
    "sweep": f"sweep weight 1,2 --steps 300 {SMALL}",
    "paper": f"paper --source walk:3,0.5 {SMALL}",
    "bench": "bench --agent q-learning --agent model-based --env AoCI-v0 --steps 300 --seeds 1 "
    f"--workers 1 {SMALL}",
    "report": "report",
    "network": "network --sensors 2 --steps 300 --agent model-based --train-steps 100 --max-aoci 6",
    "trace": f"trace log.csv --levels 3 {SMALL}",
}

CONTENT = {"source": [[0.9, 0.1, 0], [0.1, 0.3, 0.6], [0, 0.6, 0.4]], "observe_content": True}
WIDER = {
    "channel": "bursty:0.05,0.2",
    "p_success": [0.9, 0.1],
    "battery": 2,
    "p_harvest": 0.3,
    "max_aoci": 12,
}
NETWORK = {"sensors": [{"max_aoci": 6, "update_cost": 1}, WIDER | {"update_cost": 0}]}
TWO_CHANNELS = {"channels": 2, "priorities": [3, 1, 1, 1]}

# The learner, and the id and keywords of the environment that its saved agent observes.
SAVED_AGENTS = {
    "dqn": ("dqn", "AoCIBox-v0", {"max_aoci": 12}),
    "ppo": ("ppo", "AoCIBox-v0", {"max_aoci": 12}),
    "network-dqn": ("dqn", "AoCINetworkBox-v0", NETWORK),
    "network-ppo": ("ppo", "AoCINetworkBox-v0", NETWORK),
}


def signatures():
    """Returns the parameters of each public name, of its members, and of each entry point."""
    objects = {}
    for module in map(import_module, PUBLIC_MODULES):
        objects |= {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
    for path in ENTRY_POINTS:
        module, name = path.split(":")
        objects[path] = getattr(import_module(f"aoci_gym.{module}"), name)
    for name, value in list(objects.items()):
        if inspect.isclass(value):
            objects |= {f"{name}.{each}": getattr(value, each, None) for each in _members(value)}
    return {name: _parameters(value) for name, value in objects.items()}


def _members(cls):
    our_bases = [base for base in cls.__mro__ if base.__module__.startswith("aoci_gym")]
    members = {member for base in our_bases for member in vars(base)}
    if dataclasses.is_dataclass(cls):
        members |= {field.name for field in dataclasses.fields(cls)}
    return sorted(member for member in members if not member.startswith("_"))


def _parameters(value):
    if not callable(value):
        return []
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(value).parameters.values()
        if not each.name.startswith("_")
    ]


def flags(command):
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]+", output_of(f"{command} --help"))))


def json_keys():
    """Returns the key paths of each command's JSON. The commands write in the working folder."""
    aoci_gym.traces.write_synthetic_log("log.csv", 400)
    return {
        name: sorted(_key_paths(json.loads(output_of(f"{command} --json"))))
        for name, command in COMMANDS.items()
    }


def output_of(command):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        assert main(command.split()) == 0
    return out.getvalue()


def _key_paths(value, prefix=""):
    paths = set()
    if isinstance(value, list):
        for item in value:
            paths |= _key_paths(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            paths |= {prefix + key, *_key_paths(item, f"{prefix}{key}.")}
    return paths


def trajectory(env, steps=60):
    """Returns a seeded run of a single or a vector environment, through a reset, as text."""
    results = [env.reset(seed=7)]
    draws = np.random.default_rng(0).random((steps, *env.action_space.shape))
    is_network = hasattr(env.unwrapped, "network")
    actions = draws * (len(env.unwrapped.network.sensors) + 1) if is_network else draws < 0.4
    for step, action in enumerate(actions.astype(int)):
        results.append(env.reset() if step == 40 else env.step(action))
    rows = [
        [*rest, *(info[key] for key in ("delivered", "changed", "stale"))]
        for *rest, info in results
    ]
    return [" ".join(f"{x:g}" for part in row for x in np.ravel(part).tolist()) for row in rows]


def environments():
    """The names of vector environments start with "vector"."""
    return {
        "default": gym.make("AoCI-v0"),
        "capped": gym.make("AoCI-Walk4-v0", max_aoci=5, max_aoi=2, weight=0.5),
        "content": gym.make("AoCI-Lossy-v0", **CONTENT),
        "wider": gym.make("AoCI-Deadline-v0", **WIDER),
        "box": gym.make("AoCIBox-v0", **WIDER),
        "log": gym.make("AoCITrace-v0", p_success=0.6),
        "scaled": aoci_gym.wrappers.ScaledFeatures(gym.make("AoCI-v0", **CONTENT)),
        "indexed": aoci_gym.wrappers.StateIndex(gym.make("AoCI-v0", **CONTENT)),
        "ladder": aoci_gym.wrappers.LadderFeatures(gym.make("AoCI-v0", max_aoci=4)),
        "network": gym.make("AoCINetwork-v0", **TWO_CHANNELS),
        "network-box": gym.make("AoCINetworkBox-v0", **NETWORK),
        "vector": gym.make_vec("AoCI-Drift-v0", 3, max_episode_steps=25, max_aoi=4),
        "vector-content": gym.make_vec("AoCI-v0", 2, autoreset_mode="SameStep", **CONTENT),
        "vector-box": gym.make_vec("AoCIBox-v0", 2, max_episode_steps=25, **WIDER),
        "vector-network": gym.make_vec("AoCINetwork-v0", 2, **TWO_CHANNELS),
        "vector-network-box": gym.make_vec("AoCINetworkBox-v0", 2, **NETWORK),
    }


def stored_policies():
    """Returns each policy that a release saved, with the model to score it on."""
    content = aoci_gym.Model(**CONTENT, max_aoci=12)
    wider = aoci_gym.Model(**WIDER)
    chances = np.random.default_rng(0).choice([0, 0.25, 1], (13, 13))
    return {
        "optimal": (content, aoci_gym.solve(content).policy),
        "threshold": (content, aoci_gym.policies.threshold(4)),
        "stochastic": (content, aoci_gym.Policy(chances, metadata={"edges": [1.5]})),
        "wider": (wider, aoci_gym.solve(wider).policy),
    }


def scores(model, policy):
    exact = aoci_gym.evaluate(model, policy)
    run = aoci_gym.simulate(model, policy, 3000, seed=1)
    return dataclasses.asdict(exact) | {"simulated": run.average_cost, "low": run.interval[0]}


def network_costs():
    """Returns the seeded cost of each named scheduler, and of a function."""
    network = aoci_gym.network.Network(**NETWORK)
    schedulers = {name: name for name in aoci_gym.network.SCHEDULERS}
    schedulers["function"] = lambda observation: 1 if observation[0] > observation[2] else 2
    return {
        name: aoci_gym.network.score(network, scheduler, 3000, seed=1).average_cost
        for name, scheduler in schedulers.items()
    }


def saved_agent(name, path):
    """Returns what a saved agent computes in its first observation, and its score."""
    import stable_baselines3
    import torch

    learner, env_id, keywords = SAVED_AGENTS[name]
    agent = getattr(stable_baselines3, learner.upper()).load(path, device="cpu")
    env = gym.make(env_id, **keywords)
    observation = agent.policy.obs_to_tensor(env.reset(seed=0)[0])[0]
    with torch.no_grad():
        if learner == "dqn":
            outputs = agent.q_net(observation)
        else:
            outputs = agent.policy.get_distribution(observation).distribution.probs
    if "Network" in env_id:
        cost = aoci_gym.network.score(env, agent, 300).average_cost
    else:
        cost = aoci_gym.evaluate(env, agent).horizon_cost
    return [*outputs.flatten().tolist(), cost]


def saved_rvi_dqn(path):
    """Returns a saved `rvi-dqn` agent's values in a few states, and its score."""
    agent = aoci_gym.agents.load(path)
    model = aoci_gym.Model(**WIDER)
    values = agent(model.states()[::200]).flatten().tolist()
    return [*values, aoci_gym.evaluate(model, agent).horizon_cost]


def report_beside(scores_file):
    """Returns the ranking of a new run beside the runs of a scores.csv."""
    output_of(f"bench --agent rvi-q {BENCH_RUNS} --out mine")
    return json.loads(output_of(f"report mine --beside {scores_file} --json"))["agents"]
