"""Runs users' own agents, named as module:function, and finds their code."""

import ast
import inspect
import sys
from collections import deque
from collections.abc import Callable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path

from aoci_gym._types import PolicyLike
from aoci_gym._util.user_code import is_user_code, load_function
from aoci_gym.adapters.models import exact_pipeline_of
from aoci_gym.adapters.tabulate import reads_the_state, tabulate
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.wrappers import LadderFeatures

TrainFunction = Callable[..., PolicyLike | Iterator[PolicyLike]]
"""`function(env, steps, seed, **settings)` returns a policy, or yields one at each checkpoint."""

_ASK_FOR_FEATURES = (
    "It is given the raw ages. For float features, use a Box id, or aoci bench --box"
)


def run(
    function: TrainFunction,
    recorder: TrainingRecorder,
    budget: int,
    seed: int,
    *,
    observes_features: bool,
) -> None:
    """Calls a user's function on a counted environment, and records each policy that it gives."""
    env = recorder.make_env()
    if observes_features:
        env = LadderFeatures(env)
    pipeline = exact_pipeline_of(env)
    result = function(env, budget, seed)
    policies = result if inspect.isgenerator(result) else [result]
    for policy in policies:
        try:
            table = tabulate(recorder.model, policy, pipeline)
        except (TypeError, ValueError) as error:
            if observes_features or reads_the_state(policy):
                raise
            raise ValueError(f"{error}. {_ASK_FOR_FEATURES}") from error
        recorder.record_checkpoint(table)


def own_files(name: str) -> dict[str, Path]:
    """Returns the agent's file and the user's files that it imports at any depth, by module."""
    load_function(name)
    agent_module = name.partition(":")[0]
    files = {agent_module: Path(sys.modules[agent_module].__file__ or "")}
    if files[agent_module].suffix != ".py":
        return files
    unread = deque([agent_module])
    while unread:
        module = unread.popleft()
        file_name, tree = files[module].name, ast.parse(files[module].read_bytes())
        for imported in imported_names(module, file_name, tree):
            if imported in files:
                continue
            file = _find_user_file(imported)
            if file is not None:
                files[imported] = file
                unread.append(imported)
    return files


def imported_names(module: str, file_name: str, tree: ast.AST) -> Iterator[str]:
    """Yields the absolute form of each name in a module's imports that may be a module."""
    package = module if file_name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            for alias in node.names:
                yield alias.name
        elif isinstance(node, ast.ImportFrom):
            if node.level > 0 and not package:
                continue  # outside a package, a relative import names nothing
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield base
            for alias in node.names:
                yield f"{base}.{alias.name}"


def _find_user_file(module: str) -> Path | None:
    """Returns the file of a module that the user wrote, and None for any other name."""
    try:
        top_level = find_spec(module.partition(".")[0])
        if top_level is None or (top_level.origin and not is_user_code(top_level.origin)):
            return None  # looking for a library's submodule would import the library
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec and spec.origin and is_user_code(spec.origin):
        return Path(spec.origin)
    return None
