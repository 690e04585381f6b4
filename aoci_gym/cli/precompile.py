"""`aoci compile`."""

import os

from aoci_gym._util import cache
from aoci_gym._util.jit import compile_from_now_on
from aoci_gym.cli.flags import JsonFlag
from aoci_gym.cli.output import print_result
from aoci_gym.cli.progress import progress_bar


def compile(*, as_json: JsonFlag = False) -> None:
    """Compile everything now, so that no later command waits. Use it when you build an image."""
    from aoci_gym.cli.warm_up import JOBS

    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise ValueError("NUMBA_DISABLE_JIT is set, so nothing can be compiled: unset it")
    compile_from_now_on()
    with progress_bar("Filling the cache", len(JOBS)) as set_progress:
        for done, job in enumerate(JOBS, start=1):
            job()
            set_progress(done)
    if cache.unsaved:
        raise RuntimeError(
            "the compiled code could not be stored: install the package as plain files, and set "
            "NUMBA_CACHE_DIR to a folder that you can write in"
        )
    print_result(as_json, {"compiled": True}, "Everything is compiled and cached.")
