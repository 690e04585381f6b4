"""Short hashes of values and of source code, so that a result is reused only if it still holds."""

import ast
import functools
import hashlib
import io
import json
import sys
import tokenize
from collections.abc import Iterator
from importlib import resources
from typing import TYPE_CHECKING, Any

from aoci_gym._version import __version__
from aoci_gym.agents import custom

if TYPE_CHECKING:
    from importlib.resources.abc import Traversable

_DIGEST_LENGTH = 10
_PACKAGE = resources.files("aoci_gym")
# A run is made of these, and of whatever they import.
_TRAINING_PACKAGE = "aoci_gym.agents."


def digest(value: Any) -> str:
    """Returns a short hexadecimal hash of a value that JSON can hold."""
    text = json.dumps(value, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:_DIGEST_LENGTH]


@functools.cache
def package_digest() -> str:
    """Returns our version, with a digest of the code that simulates, learns or scores."""
    return f"{__version__}+{digest(training_code(_PACKAGE))}"


def training_code(package: "Traversable") -> dict[str, str]:
    """Returns the code that a run can use, by module, without its comments and docstrings."""
    files = dict(_modules(package, "aoci_gym"))
    del files["aoci_gym"]  # it names every part, and runs none
    unread = [name for name in files if name.startswith(_TRAINING_PACKAGE)]
    code = {}
    while unread:
        name = unread.pop()
        if name in files and name not in code:
            source = files[name].read_text(encoding="utf-8")
            tree = ast.parse(source)
            unread += custom.imported_names(name, files[name].name, tree)
            code[name] = _without_prose(source, tree)
    return code


def _without_prose(source: str, tree: ast.AST) -> str:
    """Returns the lines of code. `ast.unparse` would too, but differently in each Python."""
    lines = source.split("\n")
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        if token.type == tokenize.COMMENT:
            line, column = token.start
            lines[line - 1] = lines[line - 1][:column].rstrip()
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(getattr(node.value, "value", None), str):
            for line in range(node.lineno, (node.end_lineno or node.lineno) + 1):
                lines[line - 1] = ""
    return "\n".join(filter(None, lines))


def _modules(folder: "Traversable", package: str) -> Iterator[tuple[str, "Traversable"]]:
    """Yields the name and the file of each module below a folder, which may be in a zip archive."""
    for child in folder.iterdir():
        if child.is_dir():
            yield from _modules(child, f"{package}.{child.name}")
        elif child.name == "__init__.py":
            yield package, child
        elif child.name.endswith(".py"):
            yield f"{package}.{child.name.removesuffix('.py')}", child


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
