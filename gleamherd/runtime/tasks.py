"""A task for a Dask worker, which runs only where gleamherd is the same as here."""

import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import gleamherd
from gleamherd.runtime import sources

#: Where any worker has its version and digest, in the form that `pkgutil.resolve_name` takes.
VERSION_NAME, DIGEST_NAME = "gleamherd:__version__", f"{sources.__name__}:DIGEST"


def packed(function: Callable[[Any], Any], item: Any) -> bytes:
    """Bytes on which `pickle.loads` gives ``function(item)``, or an ImportError in another version.

    Dask itself then unpickles nothing of ours. So the scheduler needs no gleamherd, and on a
    worker without it the task fails, where otherwise the worker would.
    """
    from distributed.protocol.pickle import dumps  # It takes a notebook's functions too.

    work = dumps((function, item))
    return pickle.dumps(_Call(_run, (gleamherd.__version__, sources.DIGEST, work)))


@dataclass(frozen=True)
class _Call:
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _run(version: str, digest: str, work: bytes) -> Any:
    if (version, digest) != (gleamherd.__version__, sources.DIGEST):
        raise ImportError(f"its gleamherd {gleamherd.__version__} is not the same as this one")
    function, item = pickle.loads(work)
    return function(item)
