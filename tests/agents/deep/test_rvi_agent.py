import json
import pickle

import numpy as np
import pytest

from aoci_gym import Model, agents, evaluate, scenarios, simulate

pytest.importorskip("stable_baselines3")
torch = pytest.importorskip("torch")

BURSTY = "AoCI-Bursty-v0"


@pytest.fixture(scope="module")
def run():
    settings = {"width": 8, "learning_starts": 100}
    return agents.train("rvi-dqn", BURSTY, 6000, settings=settings)


def test_the_agent_is_saved_loaded_and_scored(run, tmp_path):
    run.agent.save(tmp_path / "agent.json")
    generator_state = torch.get_rng_state()
    loaded = agents.load(tmp_path / "agent.json")
    assert torch.equal(torch.get_rng_state(), generator_state)
    torch.testing.assert_close(loaded.state_dict(), run.agent.state_dict(), rtol=0, atol=0)

    model = scenarios.model(BURSTY)
    states = model.states()
    table = np.zeros(model.table_shape)
    table[tuple(states.T)] = loaded(states).argmax(dim=1)
    assert 0 < table.mean() < 1
    for env_id in (BURSTY, "AoCIBox-Bursty-v0"):
        assert evaluate(env_id, loaded) == evaluate(env_id, run.agent) == evaluate(env_id, table)
    assert simulate(BURSTY, loaded, steps=200) == simulate(BURSTY, table, steps=200)
    assert pickle.loads(pickle.dumps(run)) == run


@pytest.mark.parametrize(
    ("settings", "more_features", "version"),
    [({"one_hot_aois": 16}, 1, 1), ({"one_hot_aois": 16, "parity": 0}, 0, 2), ({}, 49, 2)],
)
def test_a_file_has_the_oldest_version_that_holds_its_features(
    tmp_path, settings, more_features, version
):
    agent = agents.train("rvi-dqn", "AoCI-v0", 100, settings=settings).agent
    assert agent.layers[0].in_features == 54 + more_features
    agent.save(tmp_path / "agent.json")
    assert json.loads((tmp_path / "agent.json").read_text())["version"] == version
    torch.testing.assert_close(
        agents.load(tmp_path / "agent.json").state_dict(), agent.state_dict()
    )


def test_the_agent_is_refused_where_its_observations_would_mean_something_else(run):
    with pytest.raises(ValueError, match=r"trained on .*'channel'.* shown .*'charge'"):
        evaluate(Model(battery=1, p_harvest=0.5), run.agent)
    with pytest.raises(ValueError, match="the agent observes"):
        evaluate("AoCI-v0", run.agent)
    for observation in ([1, 1], [1, 1, 2], [-1, 1, 0], [0.5, 1, 0]):
        with pytest.raises(ValueError, match="this agent observes"):
            run.agent.predict(observation)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"width": 9}, "must hold finite numbers, of shape"),
        ({"sizes": [10**9, 5, 2]}, "a size"),
        ({"weights": {}}, "damaged"),
        ({"version": 99}, "99"),
    ],
)
def test_a_damaged_file_is_refused(run, tmp_path, change, message):
    path = tmp_path / "agent.json"
    run.agent.save(path)
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        agents.load(path)
