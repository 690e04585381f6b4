"""The manual's recipes, and the libraries that `make test` does without. `make recipes` runs it."""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import minari
import numpy as np
import pytest
import torch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator
from tensordict import TensorDict
from tensordict.nn import TensorDictModule, TensorDictSequential
from tianshou.algorithm.modelfree.dqn import DQN, DiscreteQLearningPolicy
from tianshou.algorithm.modelfree.reinforce import DiscreteActorPolicy
from tianshou.algorithm.optim import AdamOptimizerFactory
from tianshou.data import Batch, Collector
from tianshou.env import DummyVectorEnv
from tianshou.utils.net.common import Net, Recurrent
from torchrl import envs, modules

from aoci_gym import RecordGap, evaluate, network, policies, simulate
from tests.adapters.hand_set import prefer_update
from tests.adapters.helpers import SMALL

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs/agents.md").read_text(encoding="utf-8")
PAGES = PAGE + (ROOT / "docs/offline.md").read_text(encoding="utf-8")
RECIPES = dict(re.findall(r"### ([^\n]+)\n(?:(?!###).)*?```py\n(.*?)```", PAGES, re.DOTALL))
FOUR = evaluate(SMALL, policies.threshold(4))
AOCI = np.indices(SMALL.table_shape)[0]
LOGISTIC = pytest.approx(evaluate(SMALL, 1 / (1 + np.exp(3.5 - AOCI))).average_cost)
ACTIONS = gym.spaces.Discrete(2)
CERTAIN = {"source": "walk:3,1", "p_success": 1, "max_aoci": 12}


@pytest.fixture
def run_recipe(tmp_path, monkeypatch, capsys):
    """Returns a function that runs a recipe, and gives its variables and its last line's words."""

    def run(name):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
        torch.manual_seed(0)
        np.random.seed(0)  # noqa: NPY002
        variables = {"__name__": "recipe"}
        exec(compile(RECIPES[name], name, "exec"), variables)
        last = capsys.readouterr().out.splitlines()[-1]
        assert re.findall(r"# -> (.*)", RECIPES[name]) in ([], [last])
        return SimpleNamespace(**variables), last.split()

    return run


def gap_of_table(chance_of_updating, env=None):
    """Returns the gap of a table that is made by calling an agent in one state at a time."""
    env = env or gym.make("AoCIBox-v0")
    model = env.unwrapped.model
    table = np.zeros(model.table_shape)
    with torch.no_grad():
        for state in model.states():
            table[tuple(state)] = chance_of_updating(env.reset(options={"state": state})[0])
    return pytest.approx(evaluate(model, table).gap, rel=1e-4, abs=1e-9)


def test_the_recipe_for_sb3_contrib(run_recipe):
    recipe, (gap,) = run_recipe("sb3-contrib")

    def act(observation):
        masks = np.array(recipe.env.action_masks())
        return recipe.masked.predict(observation, action_masks=masks, deterministic=True)[0]

    assert float(gap) == gap_of_table(act, recipe.env)

    env, state = RecordGap(gym.make("AoCIBox-v0")), None
    observation, _ = env.reset(seed=0)
    for _ in range(1000):
        action, state = recipe.recurrent.predict(observation, state, deterministic=True)
        observation, *_ = env.step(action)
    assert recipe.estimate.gap == pytest.approx(env.gaps[0], rel=0.2)


def test_the_recipe_for_cleanrl(run_recipe):
    recipe, (greedy, sampled) = run_recipe("CleanRL")
    assert float(greedy) == gap_of_table(lambda x: recipe.actor(torch.tensor(x)).argmax())
    assert float(sampled) == gap_of_table(lambda x: recipe.actor(torch.tensor(x)).softmax(0)[1])


def test_the_recipe_for_tianshou(run_recipe):
    recipe, (gap,) = run_recipe("Tianshou")
    assert float(gap) == gap_of_table(recipe.policy.compute_action)


def test_the_recipe_for_torchrl(run_recipe):
    recipe, (gap,) = run_recipe("TorchRL")

    def act(observation):
        return recipe.policy(TensorDict(observation=torch.tensor(observation)))["action"][1]

    assert float(gap) == gap_of_table(act)


def test_the_recipe_for_d3rlpy(run_recipe):
    recipe, (behaviour, learned) = run_recipe("d3rlpy")
    assert float(learned) == gap_of_table(lambda x: recipe.cql.predict(x[None])[0])
    assert float(learned) < float(behaviour)


def test_the_recipe_for_minari(run_recipe):
    recipe, _ = run_recipe("Minari")
    episodes = list(minari.load_dataset("aoci/noisy-v0"))
    for name, rows in {
        "observations": [episode.observations[:-1] for episode in episodes],
        "next_observations": [episode.observations[1:] for episode in episodes],
        "actions": [episode.actions for episode in episodes],
        "rewards": [episode.rewards for episode in episodes],
        "timeouts": [episode.truncations for episode in episodes],
    }.items():
        np.testing.assert_array_equal(np.concatenate(rows), recipe.data[name])


def test_minaris_collector_changes_no_score(tmp_path, monkeypatch):
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    assert evaluate(minari.DataCollector(gym.make("AoCI-v0")), policies.threshold(6)).gap == 0


def test_the_gap_of_each_episode_reaches_tensorboard(run_recipe):
    recipe, _ = run_recipe("Stable-Baselines3")
    events = EventAccumulator("logs/PPO_1").Reload().Scalars("aoci/recorded_gap")
    gaps = np.array(recipe.envs.get_attr("gaps"))  # by copy and episode
    assert [event.step for event in events] == [4096, 8192]
    assert [event.value for event in events] == pytest.approx(gaps.mean(axis=0))


def test_their_own_loops_record_the_gap():
    net = Net(state_shape=2, action_shape=2)
    layer = prefer_update(net.model.model[0], 3.5)
    first, second = (RecordGap(gym.make("AoCI-v0")) for _ in range(2))

    policy = DiscreteQLearningPolicy(model=net, action_space=ACTIONS)
    collector = Collector(policy, DummyVectorEnv([lambda: first]))
    collector.collect(n_episode=2, reset_before_collect=True, gym_reset_kwargs={"seed": 0})

    env = envs.TransformedEnv(
        envs.GymWrapper(second, categorical_action_encoding=True),
        envs.DTypeCastTransform(torch.long, torch.float32, in_keys=["observation"], in_keys_inv=[]),
    )
    env.set_seed(0)
    env.rollout(1000, modules.QValueActor(layer, action_space="categorical"))

    exact = evaluate("AoCI-v0", policies.threshold(4)).gap
    assert [*first.gaps, *second.gaps] == pytest.approx([exact] * 3, abs=0.004)


def test_rl_zoo_in_worker_processes(tmp_path):
    command = shlex.split(re.search(r"python (-m rl_zoo3.*?)```", PAGE, re.DOTALL)[1])
    words = [
        str(ROOT / word) if word.endswith(".yml") else word for word in command if word.strip()
    ]
    brief = ["-n", "500", "--hyperparams", "n_envs:2", "--eval-freq", "-1", "--seed", "0"]
    printed = subprocess.check_output([sys.executable, *words, *brief], cwd=tmp_path, text=True)
    assert len(re.findall(r"\| +gap +\| \d", printed)) >= 2


def test_tianshous_policies():
    net = Net(state_shape=2, action_shape=2)
    prefer_update(net.model.model[0], 3.5)
    greedy = DiscreteQLearningPolicy(model=net, action_space=ACTIONS, eps_inference=0.2)
    sampling = DiscreteActorPolicy(actor=net, action_space=ACTIONS)
    for agent in (net, greedy, sampling, DQN(policy=greedy, optim=AdamOptimizerFactory())):
        assert evaluate(SMALL, agent) == FOUR
    assert evaluate(SMALL, sampling, deterministic=False).average_cost == LOGISTIC
    exploring = evaluate(SMALL, np.where(AOCI >= 4, 0.9, 0.1)).average_cost
    assert evaluate(SMALL, greedy, deterministic=False).average_cost == pytest.approx(exploring)


def test_torchrls_policies():
    layer, spec = prefer_update(torch.nn.Linear(2, 2), 3.5), envs.GymEnv("AoCI-v0").action_spec
    greedy = modules.QValueActor(layer, spec=spec)
    exploring = TensorDictSequential(greedy, modules.EGreedyModule(spec))
    sampling = modules.ProbabilisticActor(
        TensorDictModule(layer, ["observation"], ["logits"]),
        in_keys=["logits"],
        distribution_class=modules.OneHotCategorical,
    )
    by_index = modules.QValueActor(layer, action_space="categorical")
    for agent in (greedy, exploring, sampling, by_index):
        assert evaluate(SMALL, agent) == FOUR
    assert evaluate(SMALL, sampling, deterministic=False).average_cost == LOGISTIC
    with pytest.raises(ValueError, match="samples"):
        evaluate(SMALL, exploring, deterministic=False)


def test_their_policies_schedule_a_network():
    pair = network.Network([CERTAIN] * 2)
    actions = gym.spaces.Discrete(3)
    net = Net(state_shape=4, action_shape=3)
    layer = prefer_update(net.model.model[0], 3.5)
    greedy = DiscreteQLearningPolicy(model=net, action_space=actions)
    for agent in (
        DQN(policy=greedy, optim=AdamOptimizerFactory()),
        DiscreteActorPolicy(actor=net, action_space=actions),
        modules.QValueActor(layer, action_space="one_hot"),
        modules.QValueActor(layer, action_space="categorical"),
    ):
        assert network.score(pair, agent, 120).update_rate.tolist() == [0.25, 0]


def counting(lstm, head):
    """Cells that count the slots, and an update once they are full enough."""
    with torch.no_grad():
        for weights in lstm.parameters():
            weights[:] = 0
        lstm.bias_ih_l0[:] = torch.tensor([9, 9, 0.1, 9]).repeat_interleave(lstm.hidden_size)
    prefer_update(head, 0.5)


def test_tianshous_memory():
    env = gym.make("AoCIBox-v0", **CERTAIN)
    net = Recurrent(layer_num=1, state_shape=env.observation_space.shape, action_shape=2)
    counting(net.nn, net.fc2)
    policy = DiscreteQLearningPolicy(model=net, action_space=ACTIONS)
    observation, state, actions = env.reset(seed=0)[0], None, []
    for _ in range(60):
        result = policy(Batch(obs=observation[None], info={}), state)
        state, observation = result.state, env.step(result.act[0])[0]
        actions.append(result.act[0])
    for agent in (policy, net):
        with pytest.raises(ValueError, match="has a memory"):
            evaluate(env, agent)
        assert 0 < simulate(env, agent, 60).update_rate == np.mean(actions) < 1


def test_torchrls_memory():
    env = envs.TransformedEnv(envs.GymEnv("AoCIBox-v0", **CERTAIN), envs.InitTracker())
    width, head = env.observation_spec["observation"].shape[0], torch.nn.Linear(4, 2)
    memory = modules.LSTMModule(width, 4, in_key="observation", out_key="memory")
    counting(memory.lstm, head)
    chooser = modules.QValueActor(head, in_keys=["memory"], spec=env.action_spec)
    policy, plain = TensorDictSequential(memory, chooser), gym.make("AoCIBox-v0", **CERTAIN)
    env.append_transform(memory.make_tensordict_primer())
    rate = env.rollout(60, policy)["action"][:, 1].double().mean().item()
    with pytest.raises(ValueError, match="has a memory"):
        evaluate(plain, policy)
    assert 0 < simulate(plain, policy, 60).update_rate == pytest.approx(rate) != 1
