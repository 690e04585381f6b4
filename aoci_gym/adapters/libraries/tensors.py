"""Calling a torch module. Torch is imported only when we hold one."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from aoci_gym.adapters.known_wrappers import SB3_ALGORITHM, is_instance
from aoci_gym.adapters.libraries.base import parameters_of


@contextmanager
def eval_mode(agent: Any) -> Iterator[None]:
    """Puts a torch module, or an SB3 agent's, in its own evaluation mode, with no gradients.

    Afterwards each of its parts is in the mode that it had. Any other agent is left alone.
    """
    module = agent.policy if is_instance(agent, SB3_ALGORITHM) else agent
    if not is_instance(module, "torch.Module"):
        yield
        return
    import torch

    # Parents come before their parts. A frozen module has no mode.
    modes = [(part, part.training) for part in module.modules() if hasattr(part, "training")]
    try:
        _switch(module, training=False)
        with torch.no_grad():
            yield
    finally:
        for part, was_training in modes:
            if part.training != was_training:
                _switch(part, was_training)


def _switch(module: Any, training: bool) -> None:
    try:
        if training or parameters_of(module.eval):  # a multi-objective agent's `eval` acts
            module.train(training)
        else:
            module.eval()
    except NotImplementedError:  # it is or holds an exported program, whose mode is fixed
        for part in module.children():
            _switch(part, training)


def to_tensor(array: Any, agent: Any, dtype: Any = None) -> Any:
    """Returns an array, or each in a dict, as a tensor on the agent's device.

    Without a `dtype`, it has that of the agent's weights, or is an index for its embedding.
    """
    import torch

    if isinstance(array, dict):
        return {key: to_tensor(value, agent, dtype) for key, value in array.items()}
    array = np.asarray(array)
    module = agent if isinstance(agent, torch.nn.Module) else torch.nn.Identity()
    weights = next(module.parameters(), torch.zeros(0))
    are_whole = np.issubdtype(array.dtype, np.integer)
    if dtype is None:
        has_embedding = any(isinstance(part, torch.nn.Embedding) for part in module.modules())
        dtype = torch.long if has_embedding and are_whole else weights.dtype
    if not (dtype.is_floating_point or are_whole):
        raise TypeError(f"observations of {array.dtype} do not fit in {dtype}")
    return torch.as_tensor(array, dtype=dtype, device=weights.device)


def to_numpy(values: Any) -> np.ndarray:
    """Returns a tensor, or anything else, as an array."""
    if not is_instance(values, "torch.Tensor"):
        return np.asarray(values)
    values = values.detach().cpu()
    return (values.double() if values.is_floating_point() else values).numpy()  # such as bfloat16
