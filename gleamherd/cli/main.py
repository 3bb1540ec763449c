"""The `gleamherd` command, as a process."""

import gc
import importlib
import io
import sys
from typing import Any

from gleamherd.runtime.stopping import stop_on_signals


def main() -> None:
    """Run the command line, as a process of its own."""
    stop_on_signals()  # Before the imports, which take long enough to be interrupted.
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # An id must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    # The libraries' imports make a million objects, and searching those for cycles, as they
    # load and again at exit, takes a fifth of a short run.
    gc.set_threshold(200_000)
    from gleamherd.cli.app import app

    try:
        app(prog_name="gleamherd")
    finally:
        gc.freeze()


def __getattr__(name: str) -> Any:
    """`app`, for those who run the commands within their own process."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("gleamherd.cli.app").app
