"""Loads and runs users' own agents, named as module:function, and finds their code."""

import ast
import importlib
import inspect
import site
import sys
import sysconfig
import traceback
from collections import deque
from collections.abc import Callable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path

from aoci_gym._types import PolicyLike
from aoci_gym.adapters.models import exact_pipeline_of
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.wrappers import LadderFeatures

TrainFunction = Callable[..., PolicyLike | Iterator[PolicyLike]]
"""`function(env, steps, seed, **settings)` returns a policy, or yields one at each checkpoint."""

# The file name of code that cloudpickle has sent to a worker.
_WORKER_FILE_NAME = "<dynamic-code>"


def load(name: str) -> TrainFunction:
    """Returns the function that `module:function` names, looking in the working folder too."""
    module_name, _, function_name = name.partition(":")
    if not all(part.isidentifier() for part in (*module_name.split("."), function_name)):
        raise ValueError(f"agent {name!r} must have the form module:function, as in my_agent:train")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"cannot import {module_name!r} for agent {name!r} ({type(error).__name__}: {error}): "
            "fix it, or run from the folder that holds it"
        ) from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise ValueError(
            f"module {module_name!r} has no function {function_name!r}: check the name"
        )
    return function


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
        recorder.record_checkpoint(tabulate(recorder.model, policy, pipeline))


def describe_failure(error: BaseException) -> str:
    """Returns the error as text, with the last place in the user's own code that it passed."""
    description = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if _is_user_code(frame.filename) or frame.filename == _WORKER_FILE_NAME:
            return f"{description} (in {frame.name}, line {frame.lineno})"
    return description


def own_files(name: str) -> dict[str, Path]:
    """Returns the agent's file and the user's files that it imports at any depth, by module."""
    load(name)
    agent_module = name.partition(":")[0]
    files = {agent_module: Path(sys.modules[agent_module].__file__ or "")}
    if files[agent_module].suffix != ".py":
        return files
    unread = deque([agent_module])
    while unread:
        module = unread.popleft()
        for imported in _imported_names(module, files[module]):
            if imported in files:
                continue
            file = _find_user_file(imported)
            if file is not None:
                files[imported] = file
                unread.append(imported)
    return files


def _imported_names(module: str, file: Path) -> Iterator[str]:
    """Yields the absolute form of each name in the file's imports that may be a module."""
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_bytes())):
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
        if top_level is None or (top_level.origin and not _is_user_code(top_level.origin)):
            return None  # looking for a library's submodule would import the library
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    if spec and spec.origin and _is_user_code(spec.origin):
        return Path(spec.origin)
    return None


def _is_user_code(file: str) -> bool:
    """Returns whether this is a Python file outside aoci-gym and the installed libraries."""
    if not file.endswith(".py"):
        return False
    library_folders: list[str | Path] = [
        Path(__file__).parents[1],
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
        site.getusersitepackages(),
    ]
    path = Path(file).resolve()
    return not any(path.is_relative_to(Path(folder).resolve()) for folder in library_folders)
