"""Networks written in the idioms of public code. Each is held to what it does with one state."""

import warnings
from functools import partial
from typing import NamedTuple

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from aoci_gym import Model, agents, evaluate, network, policies, simulate
from aoci_gym.wrappers import LadderFeatures, ScaledFeatures
from tests.adapters.helpers import SMALL, covers, small

sb3 = pytest.importorskip("stable_baselines3")
import torch  # noqa: E402
from torch import nn  # noqa: E402

from tests.adapters.hand_set import dqn, normalised, ppo, prefer_update  # noqa: E402

FOUR = evaluate(SMALL, policies.threshold(4))
AOCI = np.indices(SMALL.table_shape)[0]
LOGISTIC = evaluate(SMALL, 1 / (1 + np.exp(3.5 - AOCI)))
CERTAIN = {"source": "walk:3,1", "p_success": 1, "max_aoci": 12}
WAYS_OUT = r"pass a function .* aoci_gym\.RecordGap"


def layer(inputs=2, outputs=2):
    """Prefers the first sensor's update from an AoCI of 4."""
    return prefer_update(nn.Linear(inputs, outputs), 3.5)


class Headed(nn.Module):
    def __init__(self, body, head):
        super().__init__()
        self.body, self.head = body, head

    def forward(self, state):
        return self.head(self.body(state))


class Noisy(nn.Module):
    is_noisy = True

    def train(self, mode=True):
        self.is_noisy = mode
        return super().train(mode)

    def forward(self, values):
        return values + self.is_noisy * torch.tensor([0, 2.0, 0])[: values.shape[-1]]


class NoisyUntilEval(Headed):
    noise = 2.0

    def eval(self):
        self.noise = 0
        return super().eval()

    def forward(self, ages):
        values = self.body(ages)
        return values + self.noise * torch.arange(values.shape[-1])


class LayerNamedPredict(nn.Module):
    def __init__(self, body):
        super().__init__()
        self.body, self.predict = body, nn.Softmax(dim=-1)

    def forward(self, ages):
        return self.predict(self.body(ages))


class Predictor:
    def __init__(self, predict):
        self.predict = predict


def frozen(module):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # TorchScript is deprecated
        return torch.jit.freeze(torch.jit.script(module.eval()))


def exported(module):
    return torch.export.export(module, (torch.zeros(1, module.in_features),)).module()


GREEDY = {
    "forward(state)": lambda body: Headed(body, lambda values: values),
    "softmax(dim=0)": lambda body: nn.Sequential(body, nn.Softmax(dim=0)),
    "action after softmax(dim=0)": lambda body: Headed(body, lambda q: q.softmax(0).argmax(-1)),
    "own train()": lambda body: nn.Sequential(body, Noisy()),
    "own eval()": lambda body: NoisyUntilEval(body, None),
    "a layer named predict": LayerNamedPredict,
    "dueling over axis 0": lambda body: Headed(body, lambda q: q.sum() + q - q.mean(dim=0)),
    "bfloat16": lambda body: body.bfloat16(),
    "frozen": frozen,
    "frozen in float64": lambda body: frozen(body.double()),
    "exported": exported,
    "holds an export": lambda body: nn.Sequential(exported(body), Noisy()),
    "squeeze": lambda body: Headed(body, torch.squeeze),
    "actions": lambda body: Headed(body, lambda values: values.argmax(dim=1)),
    "an int": lambda body: Headed(body, lambda values: values.argmax().item()),
    "values and more": lambda body: Headed(body, lambda values: (values, values.sum(dim=-1))),
    "dueling over the batch": lambda body: Headed(body, lambda q: q - q.mean() * (q[..., :1] < 0)),
    "predict(x)": lambda _: Predictor(lambda x: (x[:, 0] >= 4).astype(int)),
    "predict(state)": lambda _: Predictor(lambda state, deterministic=True: int(state[0] >= 4)),
    "predict to a list": lambda _: Predictor(lambda rows: [int(row[0] >= 4) for row in rows]),
    "predict of values": lambda body: Predictor(lambda x: body(torch.tensor(x).float()).detach()),
    "predict of tensors": lambda body: Predictor(lambda x: body(x).argmax(-1)),
    "predict that passes keywords on": lambda _: Predictor(
        lambda x, **keywords: (lambda x: x[:, 0] >= 4)(x, **keywords)
    ),
}


@pytest.mark.parametrize("idiom", GREEDY)
def test_each_idiom_gets_the_right_number_in_every_way_to_score(idiom):
    agent = GREEDY[idiom](layer())
    assert evaluate(SMALL, agent) == FOUR
    assert simulate(SMALL, agent, 300) == simulate(SMALL, policies.threshold(4), 300)
    # A stack of one frame shows the present state, and has the agent played slot by slot.
    stacked = gym.wrappers.FrameStackObservation(gym.make("AoCI-v0", **CERTAIN), 1)
    assert simulate(gym.wrappers.FlattenObservation(stacked), agent, 120).update_rate == 0.25
    pair = network.Network([CERTAIN] * 2)
    assert network.score(pair, GREEDY[idiom](layer(4, 3)), 120).update_rate.tolist() == [0.25, 0]


@pytest.mark.parametrize(
    ("agent", "tolerance"),
    [
        (Headed(layer(), lambda logits: logits.softmax(-1) + 1e-6), 1e-4),
        (Headed(layer(), lambda logits: logits.log_softmax(-1)), 1e-6),
        (nn.Sequential(layer(), nn.Softmax(dim=0)), 1e-6),
        (nn.Sequential(layer(), nn.Softmax(dim=-1)).half(), 1e-3),
        (nn.Sequential(layer(), nn.Softmax(dim=-1)).bfloat16(), 1e-2),
        (Headed(layer(), lambda x: torch.distributions.Bernoulli(logits=x.diff(dim=-1))), 1e-6),
    ],
)
def test_probabilities_and_logits(agent, tolerance):
    score = evaluate(SMALL, agent, deterministic=False)
    assert score.gap == pytest.approx(LOGISTIC.gap, rel=tolerance * 10)


class AlmostProbabilities(nn.Module):
    """Logits that look like probabilities, except in one state."""

    def forward(self, ages):
        is_odd = ((ages[..., :1] == 3) & (ages[..., 1:2] == 2)).float()
        return torch.tensor([0.75, 0.25]) + is_odd


def test_logits_are_told_from_probabilities_over_all_states():
    model, chance = Model(max_aoci=60), 1 / (1 + np.exp(0.5))  # its states fill two batches
    score = evaluate(model, AlmostProbabilities(), deterministic=False)
    assert score.update_rate == pytest.approx(chance)
    assert "softmax" in score.agent_note
    played = gym.wrappers.FrameStackObservation(gym.make("AoCI-v0"), 1)
    with pytest.raises(ValueError, match=rf"played as probabilities.*{WAYS_OUT}"):
        simulate(played, AlmostProbabilities(), 3000, deterministic=False)


def test_each_part_gets_its_mode_back():
    agent = nn.Sequential(layer(), Noisy(), Noisy().eval())
    evaluate(SMALL, agent)
    assert [part.training for part in agent.modules()] == [True, True, True, False]
    assert [agent[1].is_noisy, agent[2].is_noisy] == [True, False]


def test_dqn_explores_as_its_own_action_space_samples():
    agent = agents.train("dqn", SMALL, 64).agent
    agent.exploration_rate = 1
    observation = LadderFeatures(small()).reset(seed=0)[0]
    sampled = np.mean([agent.predict(observation)[0] for _ in range(20_000)])
    exact = evaluate(SMALL, agent, deterministic=False).update_rate
    assert exact == pytest.approx(sampled, abs=0.01)
    assert exact < 0.4


def test_an_sb3_agent_that_samples_in_a_way_of_its_own_is_played():
    class Eager(gym.spaces.Discrete):
        def sample(self):
            return int(self.np_random.random() < 0.9)

    agent = dqn(ScaledFeatures(small()))
    agent.exploration_rate, agent.action_space = 1, Eager(2, seed=0)
    with pytest.raises(ValueError, match="samples"):
        evaluate(SMALL, agent, deterministic=False)
    assert covers(simulate(SMALL, agent, 3000, deterministic=False), "update_rate", 0.9)


def test_an_sb3_agent_that_overrides_predict_is_scored_by_it():
    class Shielded(sb3.PPO):
        def predict(self, observation, deterministic=False):
            return int(observation[0] >= 4), None

    agent = ppo(small(), algorithm=Shielded)
    assert evaluate(SMALL, agent) == evaluate(SMALL, agent, deterministic=False) == FOUR


class QNetwork(Headed):
    pass


def test_the_note_says_how_the_agent_was_read():
    envs = normalised()
    agent = ppo(envs)
    box = gym.make("AoCIBox-v0", **SMALL.keywords())
    q_network = QNetwork(nn.Linear(*box.observation_space.shape, 2), lambda values: values)

    def at_four(ages):
        return ages[0] >= 4

    for subject, policy, note in [
        (SMALL, at_four, "at_four: its action, on the raw observations"),
        (
            small(),
            agent,
            "PPO: its likeliest action, on AoCI-v0 under ScaledFeatures, VecNormalize",
        ),
        (small(), ppo(box), "PPO: its likeliest action, on the Box features of AoCI-v0"),
        (
            ScaledFeatures(small()),
            agent.policy,
            "ActorCriticPolicy: its likeliest action, on AoCI-v0 under ScaledFeatures; no "
            "normaliser was applied",
        ),
        (
            sb3.common.vec_env.VecNormalize(sb3.common.vec_env.DummyVecEnv([lambda: box])),
            q_network,
            "QNetwork: the larger of its 2 outputs, on AoCIBox-v0 under VecNormalize",
        ),
    ]:
        for score in (evaluate(subject, policy), simulate(subject, policy, 30)):
            assert score.agent_note == note
            assert note in str(score)
    assert FOUR.agent_note is None
    assert network.score("AoCINetwork-v0", "round-robin", 30).agent_note is None
    scored = network.score("AoCINetwork-v0", nn.Sequential(layer(8, 5), nn.Softmax(0)), 30)
    assert "Sequential: the largest of its 5 outputs, called unbatched, on AoCINet" in str(scored)
    assert "\x1b" not in str(evaluate(SMALL, type("\x1b[2J", (Headed,), {})(layer(), torch.relu)))


class Sampling(nn.Module):
    def forward(self, ages, deterministic=False):
        chances = torch.distributions.Categorical(logits=layer()(ages))
        return chances.mode if deterministic else chances.sample()


class Remembers(nn.Module):
    def forward(self, ages, hidden=None):
        hidden = ages + (0 if hidden is None else hidden / 2)
        return (hidden[..., 0] > 9).long(), hidden


@pytest.mark.parametrize("wrap", [partial(torch.compile, backend="eager"), nn.DataParallel])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(not hasattr(torch.compiler, "set_stance"), reason="needs torch 2.6")
def test_a_module_that_passes_its_arguments_on_has_the_signature_of_its_part(wrap):
    with torch.compiler.set_stance("force_eager"):
        assert evaluate(SMALL, wrap(Sampling())) == FOUR


def test_a_fraction_among_other_results_is_no_chance():
    both = Predictor(lambda ages, deterministic: (0.9, 0.1))
    with pytest.raises(ValueError, match=WAYS_OUT):
        evaluate(SMALL, both, deterministic=False)


def test_the_note_says_if_masks_were_not_passed():
    class Masked(gym.Wrapper):
        def action_masks(self):
            return [True, True]

    assert "got no masks" in evaluate(Masked(small()), layer()).agent_note


class OnlyComputes(nn.Module):
    def compute(self, inputs, role):
        return inputs["states"], {}


@pytest.mark.parametrize(
    ("agent", "cause"),
    [
        (OnlyComputes(), "forward"),
        (nn.Linear(7, 2), "shapes cannot be multiplied"),
        (Headed(nn.LazyLinear(1), torch.sigmoid), "one value for each action"),
        (Headed(nn.Identity(), lambda x: {"logits": x}), "one value for each action"),
        (Predictor(lambda x: 1 / 0), "ZeroDivisionError"),
        (nn.GRUCell(2, 2), "recurrent"),
        (Remembers(), "recurrent"),
        (Predictor(Remembers().forward), "recurrent"),
        (object(), "object with predict"),
    ],
)
def test_a_failure_names_its_cause_and_the_two_ways_out(agent, cause):
    for score, subject in ((evaluate, SMALL), (simulate, SMALL)):
        with pytest.raises((TypeError, ValueError), match=rf"{cause}.*{WAYS_OUT}"):
            score(subject, agent)
    with pytest.raises((TypeError, ValueError), match=WAYS_OUT):
        network.score("AoCINetwork-v0", agent)


def test_an_agent_whose_two_forms_of_a_call_disagree_is_refused():
    torch.manual_seed(1)
    agent = Headed(nn.Embedding(101, 2), lambda codes: codes.sum(dim=1) - codes.mean())
    with pytest.raises(ValueError, match=rf"alone and in a batch of one.*{WAYS_OUT}"):
        evaluate(SMALL, agent)


# The parts of which the property test makes its agents.

WRAPPERS = {
    "none": lambda env: env,
    "scaled": ScaledFeatures,
    "ladder": LadderFeatures,
    "one-hot": gym.wrappers.FlattenObservation,
}


class Batches(NamedTuple):
    """What a network does to its logits, and whether it is written for an observation alone."""

    change: object
    unbatched: bool


BATCHES = {
    "any": Batches(lambda logits: logits, unbatched=True),
    "only batches": Batches(lambda logits: logits[:, :], unbatched=False),
    "only one": Batches(lambda logits: logits.view(2), unbatched=True),
    "squeezed": Batches(lambda logits: logits[:, :].squeeze(), unbatched=False),
    "over axis 0": Batches(lambda logits: logits.log_softmax(0), unbatched=True),
    "scaled by the batch": Batches(lambda x: x[:, :] / (1 + x.abs().mean()), unbatched=False),
}
HEADS = {
    "logits": lambda logits: logits,
    "softmax": lambda logits: logits.softmax(-1),
    "softmax and a constant": lambda logits: logits.softmax(-1) + 1e-6,
    "distribution": lambda logits: torch.distributions.Categorical(logits=logits.float()),
    "actions": lambda logits: logits.argmax(-1),
    "logits and a value": lambda logits: (logits, logits.sum(-1)),
}


def with_signature(signature, module, dtype):
    class Agent(nn.Module):
        def __init__(self):
            super().__init__()
            self.module = module

    def from_array(array):
        return module(torch.as_tensor(array, dtype=dtype))

    name, method = {
        "forward(x)": ("forward", lambda self, x: module(x)),
        "forward(state)": ("forward", lambda self, state: module(state)),
        "forward(array)": ("forward", lambda self, array: from_array(array)),
        "predict(state)": ("predict", lambda self, state: from_array(state)),
        "predict(obs, ...)": ("predict", lambda self, obs, deterministic: from_array(obs)),
    }[signature]
    setattr(Agent, name, method)
    return Agent()


def chance_of_updating(result, head, deterministic):
    if head == "actions":
        return result.item()
    if head == "distribution":
        result = result.probs
    values = (result[0] if head == "logits and a value" else result).double().ravel()
    if deterministic:
        return values.argmax().item()
    return (values.softmax(0) if "logits" in head else values / values.sum())[1].item()


@given(
    signature=st.sampled_from(
        ["forward(x)", "forward(state)", "forward(array)", "predict(state)", "predict(obs, ...)"]
    ),
    head=st.sampled_from(list(HEADS)),
    dtype=st.sampled_from([torch.float32, torch.float64, torch.float16, torch.bfloat16]),
    batches=st.sampled_from(list(BATCHES)),
    wrapper=st.sampled_from(list(WRAPPERS)),
    deterministic=st.booleans(),
    seed=st.integers(0, 1000),
)
@example(
    signature="forward(x)",
    head="actions",
    dtype=torch.float32,
    batches="over axis 0",
    wrapper="none",
    deterministic=False,
    seed=14,
)
def test_any_mix_of_idioms_scores_as_its_table(
    signature, head, dtype, batches, wrapper, deterministic, seed
):
    model = Model(max_aoci=7, max_aoi=6, update_cost=4)
    env = WRAPPERS[wrapper](gym.make("AoCI-v0", **model.keywords()))
    torch.manual_seed(seed)
    width = env.observation_space.shape[0]
    body = nn.Sequential(nn.Linear(width, 8), nn.Dropout(0.5), nn.Tanh(), nn.Linear(8, 2))
    for weights in body.parameters():
        nn.init.normal_(weights, std=0.7)
    module = Headed(body, lambda logits: HEADS[head](BATCHES[batches].change(logits))).to(dtype)
    score = evaluate(env, with_signature(signature, module, dtype), deterministic=deterministic)

    module.eval()
    table = np.zeros(model.table_shape)
    for state in model.states():
        observation = torch.tensor(env.reset(options={"state": state})[0], dtype=dtype)
        result = module(observation if BATCHES[batches].unbatched else observation[None])
        table[tuple(state)] = chance_of_updating(result, head, deterministic)
    assert score.excess == pytest.approx(evaluate(model, table).excess, rel=1e-4, abs=1e-9)
