"""The kernel cache, on a tiny package that is imported afresh for each call."""

import os
import shutil
import subprocess
import sys
from importlib import import_module, invalidate_caches

import numba
import pytest

from aoci_gym._util import jit, notices

SOURCES = {
    "constants": """
from typing import NamedTuple
import numpy as np
LIMIT = 1
DOTTED = 10
NESTED = 100
OF_CALLEE = 1_000
DEFAULT = 10_000
TABLE = np.array([100_000])
class Made(NamedTuple):
    first: int
    second: int
class Given(NamedTuple):
    left: int
    right: int
""",
    "callees": """
from numba.extending import register_jitable
from aoci_gym._util.jit import leaf
from tiny.constants import DEFAULT, OF_CALLEE, Made
@register_jitable(forceinline=True)
def plain():
    return OF_CALLEE
@leaf
def compiled(extra=DEFAULT):
    return extra + Made(0, 1_000_000).first
""",
    "kernels": """
from aoci_gym._util.jit import kernel
from tiny import callees, constants
from tiny.callees import plain
from tiny.constants import LIMIT, NESTED, TABLE
@kernel
def total(given):
    def nested():
        return NESTED
    own = LIMIT + constants.DOTTED + nested() + TABLE[0] + given.left
    return own + plain() + callees.compiled()
""",
}
TOTAL = 111_111


class Tiny:
    def __init__(self, folder):
        self.folder = folder / "tiny"

    def call(self):
        """The kernel's answer, which must be Python's too, and whether anything was compiled."""
        invalidate_caches()
        compiled = []
        notices.before_compiling(lambda: compiled.append(True))
        try:
            total = import_module("tiny.kernels").total
            given = import_module("tiny.constants").Given(0, 10_000_000)
            answer = total(given)
            assert answer == total.py_func(given)
            return answer, bool(compiled)
        finally:
            for name in ("tiny", *(f"tiny.{name}" for name in SOURCES)):
                sys.modules.pop(name, None)

    def edit(self, name, old, new):
        assert old in SOURCES[name]
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def stored(self):
        return sorted(self.folder.rglob("*.nb[ci]"))


@pytest.fixture
def tiny(tmp_path, tmp_path_factory, monkeypatch):
    """With a warm cache, which the first test to ask for it makes."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    tiny, warm = Tiny(tmp_path), tmp_path_factory.getbasetemp() / "warm-tiny"
    if not warm.exists():
        tiny.folder.mkdir()
        for name in SOURCES:
            tiny.edit(name, "", "")
        assert tiny.call() == (TOTAL, True)
        shutil.copytree(tiny.folder, warm)
    shutil.copytree(warm, tiny.folder, dirs_exist_ok=True)
    return tiny


def test_another_process_compiles_nothing(tiny, tmp_path):
    tiny.edit("kernels", "@kernel", "# A comment changes no code.\n@kernel")
    program = (
        "from tiny import constants, kernels\n"
        "print(kernels.total(constants.Given(0, 1)), len(kernels.total.stats.cache_misses))"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONHASHSEED": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env)
    assert printed.split() == [b"111111", b"0"]


@pytest.mark.parametrize(
    ("module", "old", "new", "change"),
    [
        ("constants", "LIMIT = 1", "LIMIT = 2", 1),
        ("constants", "DOTTED = 1", "DOTTED = 2", 10),
        ("constants", "NESTED = 1", "NESTED = 2", 100),
        ("constants", "OF_CALLEE = 1", "OF_CALLEE = 2", 1_000),
        ("constants", "DEFAULT = 1", "DEFAULT = 2", 10_000),
        ("constants", "[100_000]", "[200_000]", 100_000),
        ("constants", "first: int\n    second", "second: int\n    first", 1_000_000),
        ("constants", "left: int\n    right", "right: int\n    left", 10_000_000),
        ("callees", "return OF_CALLEE", "return -OF_CALLEE", -2_000),
        ("callees", "extra +", "-extra +", -20_000),
        ("callees", "forceinline=True", "forceinline=False", 0),
        ("callees", "import leaf", "import kernel as leaf", 0),
    ],
)
def test_an_edit_is_noticed_and_replaces_what_was_stored(tiny, module, old, new, change):
    before = tiny.stored()
    tiny.edit(module, old, new)
    assert tiny.call() == (TOTAL + change, True)
    assert tiny.call() == (TOTAL + change, False)
    assert tiny.stored() == before


def test_a_change_of_options_is_noticed(tiny, monkeypatch):
    monkeypatch.setitem(vars(jit)["_OPTIONS"], "fastmath", False)
    assert tiny.call() == (TOTAL, True)


@pytest.mark.parametrize(
    "damage",
    [lambda _: b"", lambda code: code[:-99], lambda code: code[:500] + b"\1" * 8 + code[508:]],
    ids=["empty", "truncated", "overwritten"],
)
def test_a_damaged_file_heals(tiny, damage):
    for path in tiny.stored():
        path.write_bytes(damage(path.read_bytes()))
    assert tiny.call() == (TOTAL, True)
    assert tiny.call() == (TOTAL, False)


def test_files_long_unused_are_removed(tiny):
    used = tiny.stored()
    for name in ("renamed.nbc", "renamed.nbi"):
        used[0].with_name(name).touch()
    for path in tiny.stored():
        os.utime(path, (0, 0))
    tiny.edit("constants", "LIMIT = 1", "LIMIT = 2")
    tiny.call()
    assert tiny.stored() == used


def test_kernels_run_where_no_cache_can_be_written(tiny, monkeypatch):
    # Permissions do not bind root, but a file in the folder's place does.
    shutil.rmtree(tiny.folder / "__pycache__")
    (tiny.folder / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, os.devnull)
    assert tiny.call() == (TOTAL, True)
    assert tiny.call() == (TOTAL, True)
