"""The global random generators of Python, NumPy and torch, which other people's code uses."""

import random
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import numpy as np


@contextmanager
def preserve_global_rng() -> Iterator[None]:
    """Restores the global generators after the block: torch's too, if it is imported."""
    with ExitStack() as on_exit:
        on_exit.callback(random.setstate, random.getstate())
        on_exit.callback(np.random.set_state, np.random.get_state())  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            on_exit.callback(torch.set_rng_state, torch.get_rng_state())
        yield


@contextmanager
def seeded_global_rng(seed: int) -> Iterator[None]:
    """Seeds the global generators for the block, and restores them afterwards."""
    with preserve_global_rng():
        random.seed(seed)
        np.random.seed(seed)  # noqa: NPY002
        if torch := sys.modules.get("torch"):
            torch.default_generator.manual_seed(seed)
        yield
