"""Keeps machine code on disk, in the folder that numba chooses.

numba's own cache sees edits to the kernel's file only, and trusts whatever it reads. Here each
kernel and signature has one file, which starts with a checksum of its contents and of all that
they were compiled from. A file that is stale or damaged fails that one check, and is replaced.
"""

import hashlib
import os
import pickle
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import caching, serialize

from aoci_gym._util import boxing, files
from aoci_gym._util.fingerprint import describe

_UNUSED_SECONDS = 30 * 24 * 3600
_CHECKSUM_BYTES = hashlib.sha256().digest_size
_TOOLS = repr((sys.version, numba.__version__, np.__version__, numba.config.BOUNDSCHECK))
_BOXING = Path(boxing.__file__).read_bytes()


class Cache(caching.NullCache):
    """Raises RuntimeError if no folder can be written."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._codec = caching.CompileResultCacheImpl(kernel.py_func)
        self._folder = Path(self._codec.locator.get_cache_path())

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        path = self._path(signature)
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        checksum, code = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum != self._checksum(signature, code):
            return None
        with suppress(OSError):
            os.utime(path)
        return self._codec.rebuild(context, pickle.loads(code))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not self._codec.check_cachable(compiled):
            return
        code = serialize.dumps(self._codec.reduce(compiled))
        with suppress(OSError):  # a full disk costs the next process time, and no more
            files.write_atomically(self._path(signature), self._checksum(signature, code) + code)
            for path in self._folder.glob("*.nb[ci]"):
                if path.stat().st_mtime < time.time() - _UNUSED_SECONDS:
                    path.unlink()

    def _path(self, signature: Any) -> Path:
        function, machine = self._kernel.py_func, self._kernel.targetctx.codegen().magic_tuple()
        kinds = [_kind(each, edits=False) for each in signature]
        variant = repr((function.__qualname__, kinds, machine, _TOOLS))
        name = f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        return self._folder / f"{name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}.nbc"

    def _checksum(self, signature: Any, code: bytes) -> bytes:
        source = describe([self._kernel, [_kind(each, edits=True) for each in signature]])
        return hashlib.sha256(source.encode() + _BOXING + code).digest()


def _kind(kind: Any, edits: bool) -> Any:
    """Names an argument's type. With `edits`, it adds what an edit can change under that name."""
    if isinstance(kind, numba.types.Dispatcher):
        return kind.dispatcher if edits else kind.dispatcher.__qualname__
    if isinstance(kind, numba.types.BaseTuple):
        named = getattr(kind, "instance_class", tuple)
        return named if edits else named.__name__, [_kind(each, edits) for each in kind]
    return "omitted" if isinstance(kind, numba.types.Omitted) and not edits else str(kind)
