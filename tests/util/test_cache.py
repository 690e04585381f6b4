"""The kernel cache, on a tiny package that is imported afresh for each call."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from importlib import import_module, invalidate_caches
from pathlib import Path

import pytest

from aoci_gym._util import cache, notices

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
from aoci_gym._util.jit import inner, leaf
from tiny.constants import DEFAULT, OF_CALLEE, Made
@inner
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
@kernel()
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

    def call(self, imported_at=None):
        """The kernel's answer, which must be Python's too, and whether anything was compiled."""
        invalidate_caches()
        for remembered in ("_read_module", "_sources_used_by"):
            getattr(cache, remembered).cache_clear()
        cache.IMPORTED_AT = imported_at or time.time()
        compilations_before = notices.compilations
        try:
            total = import_module("tiny.kernels").total
            given = import_module("tiny.constants").Given(0, 10_000_000)
            answer = total(given)
            assert answer == total.__wrapped__(given)
            return answer, notices.compilations > compilations_before
        finally:
            for name in ("tiny", *(f"tiny.{name}" for name in SOURCES)):
                sys.modules.pop(name, None)

    def edit(self, name, old, new):
        assert old in SOURCES[name]
        (self.folder / f"{name}.py").write_text(SOURCES[name].replace(old, new))

    def stored(self):
        return sorted(self.folder.rglob("*.kernel.zip"))


@pytest.fixture
def tiny(tmp_path, monkeypatch):
    """With a warm cache beside its source, and an empty one in the home folder."""
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(cache, "unsaved", set())
    monkeypatch.setattr(cache, "IMPORTED_AT", cache.IMPORTED_AT)  # so that it is restored
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)
    tiny = Tiny(tmp_path)
    tiny.folder.mkdir()
    for name in SOURCES:
        tiny.edit(name, "", "")
    assert tiny.call() == (TOTAL, True)
    return tiny


def test_another_process_compiles_nothing(tiny, tmp_path):
    program = (
        "from aoci_gym._util import notices\n"
        "from tiny import constants, kernels\n"
        "print(kernels.total(constants.Given(0, 1)), notices.compilations)"
    )
    env = os.environ | {"PYTHONHASHSEED": "1"}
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
        ("callees", "@inner", "@leaf", 0),
    ],
)
def test_an_edit_in_another_file_is_noticed(tiny, module, old, new, change):
    tiny.edit(module, old, new)
    assert tiny.call() == (TOTAL + change, True)
    assert tiny.call() == (TOTAL + change, False)


def test_code_that_was_imported_before_an_edit_is_not_stored_for_the_edited_source(tiny):
    started = time.time() - 0.1  # a file's clock is coarse
    import_module("tiny.constants")
    tiny.edit("constants", "LIMIT = 1", "LIMIT = 2")
    assert tiny.call(imported_at=started) == (TOTAL, True)
    assert tiny.call() == (TOTAL + 1, True)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
def test_temporary_folders_outlive_a_forked_child_but_not_their_process(tiny, tmp_path):
    abandoned = Path(tempfile.mkdtemp(prefix="aoci-gym-kernels-", dir=tmp_path))
    os.utime(abandoned, (0, 0))
    program = (
        "import glob, os, sys\n"
        "from tiny import constants, kernels\n"
        "kernels.total(constants.Given(0, 1))\n"
        "os.wait() if os.fork() else sys.exit()\n"
        "print(len(glob.glob('aoci-gym-kernels-*/*')))"
    )
    env = os.environ | {"TMPDIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, env=env) == b"1\n"
    assert list(tmp_path.glob("aoci-gym-kernels-*")) == []


@pytest.mark.skipif(not hasattr(os, "fork"), reason="forks")
@pytest.mark.parametrize("method", ["fork", "forkserver"])
def test_workers_that_are_terminated_leave_no_folder(tiny, tmp_path, method):
    program = (
        "import multiprocessing, aoci_gym\n"
        "def work(number):\n"
        "    from tiny import constants, kernels\n"
        "    return kernels.total(constants.Given(0, number))\n"
        "if __name__ == '__main__':\n"
        f"    with multiprocessing.get_context('{method}').Pool(2) as pool:\n"
        "        print(*pool.map(work, [1, 2]))"
    )
    (tmp_path / "program.py").write_text(program)
    with tempfile.TemporaryDirectory() as temporary:  # a short path, since a socket goes there
        env = os.environ | {"TMPDIR": temporary}
        printed = subprocess.check_output([sys.executable, "program.py"], cwd=tmp_path, env=env)
        assert printed.split() == [b"111111"] * 2
        assert list(Path(temporary).iterdir()) == []


def test_a_file_that_is_only_touched_is_compiled_at_most_once_more(tiny):
    os.utime(tiny.folder / "kernels.py", (1, 1))
    tiny.call()
    assert tiny.call() == (TOTAL, False)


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
    (unused,) = tiny.stored()
    os.utime(unused, (0, 0))
    tiny.edit("constants", "LIMIT = 1", "LIMIT = 2")
    tiny.call()
    (stored,) = tiny.stored()
    assert stored != unused


def test_a_read_only_cache_is_used_and_additions_go_to_the_home_folder(tiny, tmp_path, monkeypatch):
    # Permissions do not bind root, so the system's answer is replaced.
    def access(path, mode, real_access=os.access):
        is_refused = mode == os.W_OK and Path(path).is_relative_to(tiny.folder)
        return real_access(path, mode) and not is_refused

    monkeypatch.setattr(os, "access", access)
    stored = tiny.stored()
    assert tiny.call() == (TOTAL, False)
    tiny.edit("constants", "LIMIT = 1", "LIMIT = 2")
    assert tiny.call() == (TOTAL + 1, True)
    assert tiny.call() == (TOTAL + 1, False)
    assert tiny.stored() == stored
    assert len(list((tmp_path / "home" / "aoci-gym").iterdir())) == 1


def test_kernels_run_where_no_cache_can_be_written(tiny, monkeypatch):
    # Permissions do not bind root, but a file in the folder's place does.
    shutil.rmtree(tiny.folder / "__pycache__")
    (tiny.folder / "__pycache__").touch()
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, os.devnull)
    assert tiny.call() == (TOTAL, True)
    assert tiny.call() == (TOTAL, True)
    assert cache.unsaved == {"total"}
