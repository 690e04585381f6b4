"""Records a release for `test_release.py`. From the root, with a checkout of that release:

PYTHONPATH=path/to/the/release python tests/compatibility/record.py NAME
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

import gymnasium as gym
import observe

import aoci_gym

# Of an environment class, only the arguments are promised.
ENV_MEMBERS = tuple(f"{path}." for path in observe.ENTRY_POINTS)
TINY = {"width": 4, "n_envs": 4, "batch_size": 16}
TINY_SETTINGS = {"dqn": TINY | {"learning_starts": 16}, "ppo": TINY | {"n_steps": 8}}


def save_agents(folder):
    for name, (learner, env_id, keywords) in observe.SAVED_AGENTS.items():
        env = gym.make(env_id, **keywords)
        settings = TINY_SETTINGS[learner]
        if "Network" in env_id:
            agent = aoci_gym.network.train(learner, env, 128, settings=settings).scheduler
        else:
            agent = aoci_gym.agents.train(learner, env, 128, settings=settings).agent
        agent.save(folder / f"{name}.zip")
    model = aoci_gym.Model(**observe.WIDER)
    run = aoci_gym.agents.train("rvi-dqn", model, 2000, settings={"width": 4})
    run.agent.save(folder / "rvi-dqn.json")


def save_runs(folder):
    learners = "--agent q-learning --agent model-based"
    observe.output_of(f"bench {learners} {observe.BENCH_RUNS} --out runs")
    for path in Path("runs").iterdir():
        if path.is_dir():
            shutil.copytree(path, folder / "runs" / path.name)
    observe.output_of("report runs --out report")
    shutil.copy("report/scores.csv", folder)


def their_rows(rows):
    """Returns the rows that came from the scores.csv, since our own learner may improve."""
    return [row for row in rows if row["agent"].startswith(("q-learning", "model-based"))]


def facts(folder):
    envs = observe.environments()
    signatures = observe.signatures()
    commands = {command.split()[0] for command in observe.COMMANDS.values()}
    return {
        "ids": sorted(name for name in gym.registry if name.startswith("AoCI")),
        "suite": aoci_gym.scenarios.SUITE,
        "hard": aoci_gym.scenarios.HARD,
        "learners": {name: list(aoci_gym.agents.settings(name)) for name in aoci_gym.agents.NAMES},
        "signatures": {k: v for k, v in signatures.items() if not k.startswith(ENV_MEMBERS)},
        "flags": {command: observe.flags(command) for command in sorted(commands)},
        "json_keys": observe.json_keys(),
        "specs": {name: env.spec.to_json() for name, env in envs.items()},
        "trajectories": {name: observe.trajectory(env) for name, env in envs.items()},
        "scores": {name: observe.scores(*pair) for name, pair in observe.stored_policies().items()},
        "network_costs": observe.network_costs(),
        "agents": {
            name: observe.saved_agent(name, folder / f"{name}.zip") for name in observe.SAVED_AGENTS
        },
        "rvi_dqn": {"rvi-dqn": observe.saved_rvi_dqn(folder / "rvi-dqn.json")},
        "beside": {"scores": their_rows(observe.report_beside(folder / "scores.csv"))},
        "report": json.loads(observe.output_of("report runs --json"))["agents"],
    }


def record(folder):
    folder.mkdir()
    for name, (_, policy) in observe.stored_policies().items():
        policy.save(folder / f"{name}.json")
    save_agents(folder)
    save_runs(folder)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in facts(folder).items()]
    (folder / "facts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    os.environ["COLUMNS"] = "200"
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        record(observe.RELEASED / sys.argv[1])
