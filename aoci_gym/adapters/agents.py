"""Functions, networks and every library's agents, behind one call."""

import inspect
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aoci_gym._util.checks import short_repr
from aoci_gym.adapters.known_wrappers import is_a, is_from, loaded, name_of
from aoci_gym.envs.interface import check_action

Answer = tuple[Any, Any]


@dataclass(frozen=True)
class AgentAdapter:
    """`ask(observations, masks, memory)` gives the actions or the chances of updating, and the next
    memory. Memory is None at the start of an episode, and always for an agent that declares none.

    Attributes:
        batched: It answers many observations in one call.
        masked: It takes action masks.
        candid: Its library says how it keeps a memory, so it has none in hiding.
    """

    agent: Any
    ask: Callable[[Any, np.ndarray | None, Any], Answer]
    deterministic: bool
    batched: bool = True
    masked: bool = False
    candid: bool = False


def actor_of(agent: Any, deterministic: bool, example: Callable[[], Any]) -> AgentAdapter:
    """`example()` is an observation, to tell a network from a function where that is needed."""
    if not isinstance(deterministic, bool | np.bool_):
        raise ValueError(f"deterministic must be True or False, not {short_repr(deterministic)}")
    if is_from(agent, "tianshou") and is_a(agent, "Algorithm"):
        agent = agent.policy
    if hasattr(agent, "predict"):
        accepted = _parameters(agent.predict)
        ask: Any = partial(_predict, agent, deterministic, accepted)
        candid = any(is_from(agent, each) for each in ("stable_baselines3", "sb3_contrib"))
        return AgentAdapter(agent, ask, deterministic, True, "action_masks" in accepted, candid)
    if not callable(agent):
        raise TypeError(
            "a policy must be an aoci_gym.Policy, an array of update probabilities, a function of "
            f"the observation, a torch module or an object with predict(), not {short_repr(agent)}"
        )
    if is_from(agent, "tianshou") and hasattr(agent, "map_action"):
        return AgentAdapter(
            agent, partial(_tianshou, agent, deterministic), deterministic, candid=True
        )
    if is_a(agent, "TensorDictModuleBase"):
        ask, masked = partial(_torchrl, agent, deterministic), "action_mask" in agent.in_keys
        return AgentAdapter(agent, ask, deterministic, True, masked, candid=True)
    if is_from(agent, "torch") and not _answers_alone(agent, example()):
        return AgentAdapter(agent, partial(_network, agent, deterministic), deterministic)
    return AgentAdapter(
        agent, lambda seen, *_: ([agent(each) for each in seen], None), deterministic, False
    )


def _predict(
    agent: Any, deterministic: bool, accepted: set[str], seen: Any, masks: Any, memory: Any
) -> Answer:
    """Stable-Baselines3's convention."""
    seen, network = _stacked(seen), getattr(agent, "policy", agent)
    keywords = {} if masks is None else {"action_masks": masks}
    if not deterministic and "obs_to_tensor" in dir(network) and not hasattr(network, "lstm_actor"):
        if hasattr(network, "get_distribution"):
            with _resting(network):
                law = network.get_distribution(network.obs_to_tensor(seen)[0], **keywords)
                return _numbers(law.distribution.probs[:, 1]), None
        greedy = agent.predict(seen, deterministic=True, **keywords)[0]
        return _exploring(greedy, getattr(agent, "exploration_rate", 0)), None
    if "episode_start" in accepted:
        count = len(next(iter(seen.values())) if isinstance(seen, dict) else seen)
        keywords["episode_start"] = np.full(count, memory is None)
    if memory is not None:
        keywords["state"] = memory
    actions, *rest = agent.predict(seen, deterministic=deterministic, **keywords)
    return actions, _memory(rest[0]) if rest and accepted & {"state", "**"} else None


def _tianshou(policy: Any, deterministic: bool, seen: Any, _: Any, memory: Any) -> Answer:
    with _resting(policy):
        batch = loaded("tianshou.data").Batch(obs=_stacked(seen), info={})
        result = policy(batch, state=memory)
        if "dist" in result:
            chances = _chances(result.dist, deterministic)
        else:
            share = 0 if deterministic else getattr(policy, "eps_inference", 0)
            chances = _exploring(_numbers(result.act), share)
    return chances, _memory(result.get("state"))


def _torchrl(policy: Any, deterministic: bool, seen: Any, masks: Any, memory: Any) -> Answer:
    modules, seen = loaded("tensordict.nn"), _stacked(seen)
    inputs = seen if isinstance(seen, dict) else {policy.in_keys[0]: seen}
    inputs = {key: _tensor(policy, each) for key, each in inputs.items()}
    count = len(next(iter(inputs.values())))
    data = loaded("tensordict").TensorDict(inputs, [count])
    data["is_init"] = np.full((count, 1), memory is None)
    data.update(memory or {})
    if masks is not None:
        data["action_mask"] = masks
    mode = modules.InteractionType["DETERMINISTIC" if deterministic else "RANDOM"]
    with _resting(policy), modules.set_interaction_type(mode):
        if not deterministic and hasattr(policy, "get_dist") and "is_init" not in policy.in_keys:
            with suppress(RuntimeError):  # a sequence has the method even if it ends in no law
                return _chances(policy.get_dist(data), False), None
        data = policy(data)
    one_hot = _numbers(data["action"]).reshape(count, -1)
    return one_hot[:, -1], dict(data["next"].items()) if "next" in data.keys() else None  # noqa: SIM118


def _network(module: Any, deterministic: bool, seen: Any, _: Any, memory: Any) -> Answer:
    """A torch module that gives a value for each action, or a distribution over them."""
    stateful = "state" in _parameters(module.forward)
    if not stateful and any(is_a(each, "RNNBase", "RNNCellBase") for each in module.modules()):
        raise ValueError(
            f"{name_of(module)} is recurrent, and we cannot tell how to carry its memory: give it "
            "forward(observations, state=None) that returns (values, state), and pass it to "
            "aoci_gym.simulate"
        )
    with _resting(module):
        keywords = {"state": memory} if stateful else {}
        result = module(_tensor(module, _stacked(seen)), **keywords)
        values, *rest = result if isinstance(result, tuple) else (result,)
        if not hasattr(values, "probs") and tuple(np.shape(values)) != (len(seen), 2):
            raise ValueError(
                f"{name_of(module)} must return one value for each action, of shape "
                f"{(len(seen), 2)}, not {tuple(np.shape(values))}: pass the part that chooses"
            )
        return _chances(values, deterministic), _memory(rest[0]) if stateful and rest else None


def _answers_alone(module: Any, observation: Any) -> bool:
    """Whether a module is a plain function, from one array to one action."""
    with suppress(Exception), _resting(module):
        action = module(observation)
        return check_action(action) in (0, 1) and "float" not in str(getattr(action, "dtype", ""))
    return False


def _chances(output: Any, deterministic: bool) -> np.ndarray:
    """From a distribution, from probabilities, or from any other values as logits."""
    values = _numbers(getattr(output, "probs", output)).astype(float)
    if values.ndim == 1 or values.shape[1] == 1:  # a Bernoulli distribution
        values = np.column_stack([1 - values, values])
    if np.isnan(values).any():
        raise ValueError("the network answers NaN: its training has diverged")
    if deterministic:
        return values.argmax(axis=1)
    if (values >= 0).all() and np.allclose(values.sum(axis=1), 1, rtol=0, atol=1e-6):
        return values[:, 1] / values.sum(axis=1)
    return (1 + np.tanh((values[:, 1] - values[:, 0]) / 2)) / 2


def _exploring(greedy: np.ndarray, share: float) -> np.ndarray:
    return (1 - share) * greedy + share / 2


@contextmanager
def _resting(module: Any) -> Iterator[None]:
    """No gradients, dropout or batch statistics. Afterwards each part is in the mode it had."""
    training = [each for each in module.modules() if each.training]
    try:
        for each in training:
            each.training = False
        with loaded("torch").no_grad():
            yield
    finally:
        for each in training:
            each.training = True


def _tensor(module: Any, array: Any) -> Any:
    if isinstance(array, dict):
        return {key: _tensor(module, each) for key, each in array.items()}
    torch = loaded("torch")
    like = next(module.parameters(), torch.zeros(0))
    indices = array.dtype.kind in "iu" and any(is_a(each, "Embedding") for each in module.modules())
    return torch.as_tensor(array, dtype=torch.long if indices else like.dtype, device=like.device)


def _numbers(values: Any) -> np.ndarray:
    return values.detach().cpu().numpy() if hasattr(values, "detach") else np.asarray(values)


def _stacked(observations: Any) -> Any:
    if isinstance(observations[0], dict):
        return {key: np.array([each[key] for each in observations]) for key in observations[0]}
    return np.asarray(observations)


def _memory(state: Any) -> Any:
    """None if it holds nothing."""
    parts = state.keys() if hasattr(state, "keys") else state
    return None if hasattr(parts, "__len__") and not len(parts) else state


def _parameters(function: Any) -> set[str]:
    with suppress(TypeError, ValueError):
        parameters = inspect.signature(function).parameters.values()
        return {"**" if each.kind is each.VAR_KEYWORD else each.name for each in parameters}
    return set()
