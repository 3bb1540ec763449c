"""Keeping machine code on disk, in place of Numba's own files.

Numba notices a change only in a function's own file, runs whatever bytes it finds, and can mix
up two signatures that two processes save at once. It has no option for any of these. So each
state of the sources gets a folder, and each signature one file that vouches for itself.
"""

import contextlib
import hashlib
import os
import pickle
import shutil
import sys
import uuid
from pathlib import Path
from typing import Any

import numba
import numpy as np

from gleamherd.runtime import sources

_PREFIX = "gleamherd-"
_DIGITS = 20  # Windows limits a path's length.
#: Several, since containers with other versions may share a cache folder and a path.
_KEPT_VERSIONS = 4
_SEAL_BYTES = hashlib.sha256().digest_size


def take_over_cache(compiled: Any) -> bool:
    """Have a function that has ``cache=True`` use `CodeFiles`; or say that this cannot be done."""
    try:
        from numba.core.caching import IndexDataCacheFile
        from numba.core.serialize import dumps

        cache, function = compiled._cache, compiled.py_func
        if not sources.DIGEST or not isinstance(cache._cache_file, IndexDataCacheFile):
            return False
        name = f"{function.__module__}.{function.__qualname__}:{function.__code__.co_firstlineno}"
        cache._cache_file = CodeFiles(Path(compiled.stats.cache_path), name, dumps)
    except (ImportError, AttributeError):
        return False
    return True


class CodeFiles:
    """One function's machine code. A key is Numba's: the signature and the processor."""

    def __init__(self, cache: Path, function: str, dumps: Any) -> None:
        tools = sys.implementation.cache_tag, numba.__version__, np.__version__
        self._folder = cache / f"{_PREFIX}{_short_digest(sources.DIGEST, tools)}"
        self._function, self._dumps = function, dumps

    def load(self, key: object) -> Any:
        """What was saved; None if it is absent or damaged."""
        path = self._path(key)
        try:
            content = path.read_bytes()
        except OSError:
            return None
        if content[:_SEAL_BYTES] != _seal(path, content[_SEAL_BYTES:]):
            return None
        with contextlib.suppress(OSError):
            os.utime(self._folder)  # It is still in use.
        return pickle.loads(content[_SEAL_BYTES:])

    def save(self, key: object, code: Any) -> None:
        """Keep `code` if the disk allows. The run does not depend on it."""
        path, content = self._path(key), self._dumps(code)
        partial = path.with_name(f"{uuid.uuid4().hex[:16]}.tmp")
        with contextlib.suppress(OSError):
            if sources.digest_of(sources.PACKAGE) != sources.DIGEST:
                return  # Upgraded while running, so the code may be of either version.
            self._folder.mkdir(exist_ok=True)
            try:
                partial.write_bytes(_seal(path, content) + content)
                partial.replace(path)
            finally:
                partial.unlink(missing_ok=True)
            self._remove_old_versions()

    def flush(self) -> None:
        """Forget the machine code, as Numba's `recompile` asks."""
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, key: object) -> Path:
        return self._folder / f"{_short_digest(self._function, key)}.nbc"

    def _remove_old_versions(self) -> None:
        others = set(self._folder.parent.glob(_PREFIX + "[0-9a-f]" * _DIGITS)) - {self._folder}
        latest_first = sorted(others, key=lambda folder: -folder.stat().st_mtime)
        for folder in latest_first[_KEPT_VERSIONS - 1 :]:
            shutil.rmtree(folder, ignore_errors=True)


def _short_digest(*things: object) -> str:
    return hashlib.sha256(repr(things).encode()).hexdigest()[:_DIGITS]


def _seal(path: Path, content: bytes) -> bytes:
    """It covers the name too, so that sound code in the wrong place does not pass."""
    return hashlib.sha256(f"{path.parent.name}/{path.name}".encode() + content).digest()
