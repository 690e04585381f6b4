"""Short hashes of values and of source code, so that a result is reused only if it still holds."""

import functools
import hashlib
import json
import sys
from collections.abc import Iterator
from importlib import resources
from typing import TYPE_CHECKING, Any

from aoci_gym._version import __version__
from aoci_gym.agents import custom

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

_DIGEST_LENGTH = 10
_PACKAGE = resources.files("aoci_gym")
# No result depends on these. Any other code is part of a run's identity, wherever it moves.
_FOLDERS_WITHOUT_EFFECT = {"bench", "cli", "network", "paper", "plots", "sweeps", "traces"}


def digest(value: Any) -> str:
    """Returns a short hexadecimal hash of a value that JSON can hold."""
    text = json.dumps(value, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


@functools.cache
def package_digest() -> str:
    """Returns our version, with a digest of all our code that simulates, learns or scores."""
    parts = [part for part in _PACKAGE.iterdir() if part.name not in _FOLDERS_WITHOUT_EFFECT]
    sources = [source for part in parts for source in _python_sources(part)]
    return f"{__version__}+{digest(sorted(sources))}"


def _python_sources(path: "Traversable") -> Iterator[str]:
    """Yields the text of each Python file at or below the path, which may be in a zip archive."""
    if path.is_dir():
        for child in path.iterdir():
            yield from _python_sources(child)
    elif path.name.endswith(".py"):
        yield path.read_text(encoding="utf-8")


def custom_agent_digest(agent: str) -> str:
    """Returns a digest of a user's agent: its files, and the constants that they define.

    Constants count because they can come from a file or the environment, and so can change while
    the code does not.
    """
    files = custom.own_files(agent)
    file_hashes = [hashlib.sha256(file.read_bytes()).hexdigest() for file in files.values()]
    constants = {}
    for module_name in files:
        if module_name not in sys.modules:
            continue  # it is imported inside a function
        for name, value in vars(sys.modules[module_name]).items():
            if not name.startswith("__") and _is_json(value):
                constants[f"{module_name}.{name}"] = value
    return digest([file_hashes, constants])


def _is_json(value: object) -> bool:
    try:
        json.dumps(value, sort_keys=True)
    except (TypeError, ValueError):
        return False
    return True
