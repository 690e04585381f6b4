"""Users' own functions, which they name as module:function."""

import importlib
import site
import sys
import sysconfig
import traceback
from collections.abc import Callable
from pathlib import Path
from typing import Any

# The file name of code that cloudpickle has sent to a worker.
_WORKER_FILE_NAME = "<dynamic-code>"


def names_a_function(name: str) -> bool:
    """Returns whether the name has the form module:function."""
    module_name, _, function_name = name.partition(":")
    return all(part.isidentifier() for part in (*module_name.split("."), function_name))


def load_function(name: str) -> Callable[..., Any]:
    """Returns the function that `module:function` names, looking in the working folder too."""
    if not names_a_function(name):
        raise ValueError(f"{name!r} must have the form module:function, as in my_agent:train")
    module_name, _, function_name = name.partition(":")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"cannot import {module_name!r} for {name!r} ({type(error).__name__}: {error}): "
            "fix it, or run from the folder that holds it"
        ) from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise ValueError(
            f"module {module_name!r} has no function {function_name!r}: check the name"
        )
    return function


def describe_failure(error: BaseException) -> str:
    """Returns the error as text, with the last place in the user's own code that it passed."""
    description = f"{type(error).__name__}: {error}"
    for frame in reversed(traceback.extract_tb(error.__traceback__)):
        if is_user_code(frame.filename) or frame.filename == _WORKER_FILE_NAME:
            return f"{description} (in {frame.name}, line {frame.lineno})"
    return description


def is_user_code(file: str) -> bool:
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
