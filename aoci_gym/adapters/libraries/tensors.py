"""Calling a torch module. Torch is imported only when we hold one."""

import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np


def eval_mode(agent: Any) -> AbstractContextManager[None]:
    """Returns a context in which a torch module has no gradients, dropout or batch statistics.

    Afterwards each of its parts is in the mode that it had. Anything else is left alone.
    """
    torch = sys.modules.get("torch")
    is_module = torch is not None and isinstance(agent, torch.nn.Module)
    return _module_in_eval_mode(agent) if is_module else nullcontext()


@contextmanager
def _module_in_eval_mode(module: Any) -> Iterator[None]:
    import torch

    parts_in_training = [part for part in module.modules() if part.training]
    try:
        for part in parts_in_training:
            part.training = False
        with torch.no_grad():
            yield
    finally:
        for part in parts_in_training:
            part.training = True


def to_tensor(array: Any, module: Any) -> Any:
    """Returns an array, or each in a dict, as a tensor of the type that the module takes."""
    import torch

    if isinstance(array, dict):
        return {key: to_tensor(value, module) for key, value in array.items()}
    weights = next(module.parameters(), torch.zeros(0))
    has_embedding = any(isinstance(part, torch.nn.Embedding) for part in module.modules())
    are_indices = has_embedding and np.issubdtype(array.dtype, np.integer)
    dtype = torch.long if are_indices else weights.dtype
    return torch.as_tensor(array, dtype=dtype, device=weights.device)


def to_numpy(values: Any) -> np.ndarray:
    return values.detach().cpu().numpy() if hasattr(values, "detach") else np.asarray(values)
