"""`aoci network`, its files and its learners."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from aoci_gym import scenarios
from aoci_gym.network import SCHEDULERS, Network, load, score, train
from aoci_gym.network.files import read_network
from aoci_gym.network.learners import saving
from tests.network.joint import BURSTY, sensor

TOML = """
channels = 2
priorities = [1, 1, 3]

[[sensors]]
source = "walk:4,0.2"
count = 2

[[sensors]]
env = "AoCI-Bursty-v0"
max_aoci = 9
"""


def test_a_small_network_gets_its_exact_optimum(aoci):
    sensors = [sensor("walk:4,0.2", 0.8, 20), sensor("sticky:2,0.8", 0.6, 20)]
    Path("two.json").write_text(json.dumps({"sensors": sensors}))
    data = aoci("network two.json --priorities 3,1 --steps 20000 --json")
    assert (data["bound"], data["optimum"]) == pytest.approx((12.8600746, 13.3653383))
    assert set(data["schedulers"]) == set(SCHEDULERS)
    assert abs(data["schedulers"]["whittle"]["above_optimum"]) < 0.02
    assert Network(**data["network"]) == Network(sensors, priorities=[3, 1])
    assert Path(data["figure"]).read_bytes().startswith(b"\x89PNG")


def test_each_seed_of_a_learner_is_scored_listed_and_saved(aoci):
    ppo = pytest.importorskip("stable_baselines3").PPO
    flags = "--sensors 2 --max-aoci 8 --scheduler whittle --steps 300 --train-steps 200 --seed 3"
    data = aoci("network --agent model-based --agent ppo --seeds 2 --json", flags)
    network = Network(**data["network"])
    rows = pd.read_csv("results/network.csv").dropna(subset="seed")
    assert sorted(zip(rows.scheduler, rows.seed, strict=True)) == [
        (name, seed) for name in ("model-based", "ppo") for seed in (3, 4)
    ]
    for row in rows.itertuples():
        file = data["schedulers"][f"{row.scheduler}, seed {row.seed:.0f}"]["file"]
        learned = ppo.load(file) if row.scheduler == "ppo" else load(file)
        assert score(network, learned, 300, 3).average_cost == pytest.approx(row.average_cost)
    assert Path("results/network.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("cells", lambda cells: cells[:-1], "do not fit"),
        ("starts", lambda starts: starts - 1, "do not fit"),
        ("n_contexts", lambda counts: counts * 2**62, "do not fit"),
        ("n_contexts", lambda counts: counts * 0, "do not fit"),
        ("cells", lambda cells: cells.astype(object), "not a whole .npz"),
        ("header", lambda text: str(text).replace('"version": 1', '"version": 2'), "upgrade"),
    ],
)
def test_a_damaged_scheduler_is_refused(tmp_path, name, change, message):
    run = train("model-based", Network([{"max_aoci": 4}] * 2), 50)
    path = saving.save(run.scheduler, tmp_path / "learned")
    with np.load(path) as file:
        arrays = dict(file)
    np.savez(path, **arrays | {name: change(arrays[name])})
    with pytest.raises(ValueError, match=message):
        load(path)


def test_flags_repeat_and_alter_the_sensors(aoci):
    flags = "--env AoCI-v0 --sensors 5 --source sticky:2,0.05 --p-success 0.5 --max-aoci 20"
    table = " ".join(aoci("network", flags, "--channels 2 --steps 3000").split())
    assert "5 sensors on 2 channels" in table
    assert f"No exact optimum: the joint problem has {210**5:,} states" in table
    assert "whittle" not in table
    assert "not indexable" in aoci.err
    aoci("network", flags, "--scheduler whittle", code=2)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_toml_file_is_read_in_any_encoding(tmp_path, encoding):
    path = tmp_path / "net.toml"
    path.write_text(TOML, encoding=encoding)
    sensors = [{"source": "walk:4,0.2"}] * 2 + [scenarios.model("AoCI-Bursty-v0", max_aoci=9)]
    assert read_network(path) == Network(sensors, 2, [1, 1, 3])


@pytest.mark.parametrize(
    ("content", "flags", "words"),
    [
        ('{"sensors": [{}, {"p_sucess": 1}]}', "", "net.txt: sensor 2 (index 1)"),
        ('{"sensors": [{"count": 1e9}]}', "", "count must be"),
        ('{"sensors": [{"count": 100000}, {}]}', "", "over 100,000 sensors"),
        ('{"sensors": [{}], "chanels": 1}', "", "Did you mean 'channels'"),
        ('{"sensors": [{}], "sensors": []}', "", "appears twice"),
        ('{"sensors": [{}', "", "not valid JSON"),
        ("sensors = [", "", "not valid TOML"),
        ("", "", "lists no sensors"),
        (TOML, "--channels 4", "more than the 3"),
        (TOML, "--priorities 1,2", "one for each of the 3"),
        (TOML, "--env AoCI-v0", "give one of them"),
        (TOML, "--scheduler best", "unknown scheduler"),
        (TOML, "--agent q-learning", "unknown learner"),
        (TOML, "--train-steps 9", "--agent"),
    ],
)
def test_mistakes_are_named(aoci, content, flags, words):
    Path("net.txt").write_text(content)
    aoci("network net.txt", flags, code=2)
    assert words in aoci.err


def test_each_sensor_learns_its_own_model():
    kinds = [
        sensor("walk:4,0.2", [0.9, 0.1], 20, 2, **BURSTY),
        sensor("sticky:2,0.8", 0.8, 20, battery=2, p_harvest=0.3),
        sensor("equiprobable:2", 0.9, 15, 5, penalty="aoi"),
        sensor("walk:6,0.5", 0.5, 20),
    ]
    network = Network(kinds * 3, 3, [1, 2, 0.5] * 4)
    learned = score(network, train("model-based", network, 4000))
    assert learned.excess < score(network, "lagrange").excess + 0.01


@pytest.mark.parametrize(("name", "channels"), [("ppo", 2), ("dqn", 1)])
def test_deep_learners_find_the_sensor_that_matters(name, channels):
    pytest.importorskip("stable_baselines3")
    sensors = [sensor("walk:3,1", 1, 6, 3)] * 2 + [sensor("walk:3,1", 1, 6)]
    network = Network(sensors, channels, [0, 0, 1])
    run = train(name, network, 6000, settings={"gamma": 0.5})
    assert score(network, run, 100).update_rate.tolist() == [0, 0, 1]
    with pytest.raises(ValueError, match="use ppo"):
        train("dqn", Network(sensors, 2))


@pytest.mark.parametrize("algorithm", ["ppo", "dqn"])
def test_the_script_trains_and_saves_an_agent(algorithm, tmp_path, capsys):
    sb3 = pytest.importorskip("stable_baselines3")
    script = runpy.run_path(str(Path(__file__).parents[2] / "train/network.py"))
    settings = script["Settings"](algorithm, 1, steps=4000, score_steps=30, out=tmp_path)
    script["main"](settings=settings)
    printed = capsys.readouterr().out
    agent = getattr(sb3, algorithm.upper()).load(tmp_path / f"{algorithm}.zip")
    cost = score(Network(Network().sensors[:1]), agent, 30).average_cost
    assert f"{algorithm}: cost {cost:.3f}" in printed
