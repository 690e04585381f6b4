"""Users' own agents, named as module:function."""

import ast
import importlib
import inspect
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator
from importlib.util import find_spec, resolve_name
from pathlib import Path
from typing import Any

from aoci_gym.adapters.models import exact_pipeline_of
from aoci_gym.adapters.tabulate import tabulate
from aoci_gym.agents.recorder import TrainingRecorder
from aoci_gym.wrappers import LadderFeatures

Agent = Callable[..., Any]


def load(name: str) -> Agent:
    """Import `module:function`, looking in the working folder too."""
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
            "mend it, or run from the folder that holds it"
        ) from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise ValueError(
            f"module {module_name!r} has no function {function_name!r}: check the name"
        )
    return function


def learn(function: Agent, recorder: TrainingRecorder, seed: int, features: bool) -> None:
    """`function(env, steps, seed)` returns a policy, or yields one at each of its checkpoints."""
    env = LadderFeatures(recorder.environment()) if features else recorder.environment()
    view, result = exact_pipeline_of(env), function(env, recorder.budget, seed)
    for policy in result if inspect.isgenerator(result) else [result]:
        recorder.record_checkpoint(tabulate(recorder.model, policy, view))


def own_files(name: str) -> dict[str, Path]:
    """By module name: the agent's file, and the user's files that it imports, at any depth."""
    load(name)
    first = name.partition(":")[0]
    files = {first: Path(sys.modules[first].__file__ or "")}
    waiting = [first] if files[first].suffix == ".py" else []
    for module in waiting:
        for imported in _imports(module, files[module]):
            if imported not in files and (file := _users_file(imported)):
                files[imported] = file
                waiting.append(imported)
    return files


def _imports(module: str, file: Path) -> Iterator[str]:
    """Every name in the file's import statements that may be a module."""
    package = module if file.name == "__init__.py" else module.rpartition(".")[0]
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _users_file(module: str) -> Path | None:
    try:
        top = find_spec(module.partition(".")[0])
        if top is None or (top.origin and not _is_users(top.origin)):
            return None  # looking inside a library would import it
        spec = find_spec(module)
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.origin and _is_users(spec.origin) else None


def describe_failure(error: BaseException) -> str:
    """The error on one line, with the last place in the user's own code that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        # Code that was sent to a worker has lost its file's name.
        if _is_users(frame.filename) or frame.filename == "<dynamic-code>"
    ]
    place = f" (in {frames[-1].name}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _is_users(file: str | None) -> bool:
    if not file or not file.endswith(".py"):
        return False
    libraries: list[str | Path] = [
        Path(__file__).parents[1],
        sysconfig.get_path("stdlib"),
        *site.getsitepackages(),
    ]
    path = Path(file).resolve()
    return not any(
        path.is_relative_to(Path(each).resolve())
        for each in [*libraries, site.getusersitepackages()]
    )
