import pkgutil
from importlib import import_module

import aoci_gym
from aoci_gym._util import cache
from aoci_gym._util.jit import Kernel


def test_aoci_compile_calls_every_kernel(aoci, monkeypatch):
    modules = pkgutil.walk_packages(aoci_gym.__path__, "aoci_gym.")
    members = [item for module in modules for item in vars(import_module(module.name)).values()]
    kernels = {item for item in members if type(item) is Kernel}
    for kernel in kernels:
        kernel.is_loaded = False
    monkeypatch.setattr(cache, "unsaved", set())
    assert aoci("compile --json") == {"compiled": True}
    assert len(kernels) > 20
    assert [kernel.__name__ for kernel in kernels if not kernel.is_loaded] == []


def test_aoci_compile_fails_if_nothing_could_be_stored(aoci, monkeypatch):
    monkeypatch.setattr(cache, "unsaved", {"step"})
    aoci("compile", code=1)
    assert "NUMBA_CACHE_DIR" in aoci.err


def test_aoci_compile_refuses_if_the_compiler_is_off(aoci, monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    aoci("compile", code=2)
    assert "NUMBA_DISABLE_JIT" in aoci.err
