"""Imports point down the layers of docs/architecture.md, and private names stay private."""

import ast
import re
from importlib.util import resolve_name
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "aoci_gym"
FILES = sorted(PACKAGE.rglob("*.py"))

# From the bottom up. The parts of one layer do not import each other.
LAYERS = [
    "_version _util",
    "table_io process sampled_models",
    "exact sources",
    "model",
    "policies scenarios",
    "_types",
    "envs",
    "adapters wrappers",
    "closed_form structure",
    "oracle",
    "reporting sb3 multi_objective",
    "agents",
    "plots",
    "sweeps",
    "paper bench traces network",
    "__init__",
    "cli",
    "__main__",
]
RANK = {part: rank for rank, layer in enumerate(LAYERS) for part in layer.split()}
# An environment in a worker process answers a request for its wrappers with the adapters' help.
EXCEPTIONS = {("envs/base.py", "adapters")}


def part_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_names(source, package):
    """Yields the absolute name of all that the source imports, in a statement or by a call."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Call) and re.search(
            r"\b(import_module|__import__)$", ast.unparse(node.func)
        ):
            # A name that is put together at run time counts up to its first variable part.
            written = re.match(r"f?'([\w.]+)", ast.unparse(node.args[0]))
            if written:
                yield resolve_name(written[1], package)


def imported_parts(source, package):
    """Returns the parts of aoci_gym that the source imports. Its public names are `__init__`'s."""
    parts = set()
    for name in imported_names(source, package):
        top, part, *_ = [*name.split("."), ""]
        if top == "aoci_gym":
            parts.add(part if part in RANK else "__init__")
    return parts


@pytest.mark.parametrize(
    ("source", "part"),
    [
        ("import aoci_gym.cli.flags", "cli"),
        ("import aoci_gym.cli.flags as flags", "cli"),
        ("import aoci_gym", "__init__"),
        ("from aoci_gym import solve", "__init__"),
        ("from aoci_gym import cli", "cli"),
        ("from ..cli import flags", "cli"),
        ("from .. import cli", "cli"),
        ("from . import single", "envs"),
        ("def late():\n    from aoci_gym.cli.flags import Json", "cli"),
        ("importlib.import_module('aoci_gym.cli')", "cli"),
        ("import_module(f'aoci_gym.cli.{name}')", "cli"),
        ("__import__('aoci_gym.cli')", "cli"),
    ],
)
def test_every_kind_of_import_is_seen(source, part):
    assert imported_parts(source, "aoci_gym.envs") == {part}


def test_every_part_has_a_layer():
    assert {part_of(path) for path in FILES} == set(RANK)


def test_imports_point_down():
    upward = set()
    for path in FILES:
        here = part_of(path)
        package = ".".join(path.parent.relative_to(PACKAGE.parent).parts)
        for there in imported_parts(path.read_bytes(), package) - {here}:
            if RANK[there] >= RANK[here]:
                upward.add((path.relative_to(PACKAGE).as_posix(), there))
    assert upward == EXCEPTIONS


def test_an_underscore_name_stays_in_its_module():
    documented_by_python = {"_asdict", "_exit", "_fields", "_replace"}
    for path in FILES:
        for node in ast.walk(ast.parse(path.read_bytes())):
            used = set()
            if isinstance(node, ast.ImportFrom):
                used = {alias.name for alias in node.names}
            elif isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
                used = {node.attr} - documented_by_python
            private = [name for name in used if re.match("_[a-zA-Z]", name)]
            assert not private, f"{path}:{node.lineno}"


def test_no_test_module_imports_another():
    """What tests share lives in modules whose names do not start with `test_`."""
    tests = PACKAGE.with_name("tests")
    for path in tests.rglob("*.py"):
        package = ".".join(path.parent.relative_to(tests.parent).parts)
        for name in imported_names(path.read_bytes(), package):
            assert not re.search(r"^tests\..*\btest_", name), f"{path} imports {name}"
