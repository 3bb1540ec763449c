"""The `gleamherd` command."""

import gc
import importlib
import io
import signal
import sys
from typing import Annotated

import typer

from gleamherd.cli.command import as_command
from gleamherd.version import __version__

app = typer.Typer(
    help="Livestock demography, from a table of cohorts and a table of herds.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Its tables cut long options short, and are slow to import.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = "run analyse sustain project simulate matrix culling spatial ensemble select calibrate"
for name in [*_COMMANDS.split(), "report", "validate", "example"]:
    app.command()(as_command(getattr(importlib.import_module(f"gleamherd.cli.{name}"), name)))


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"gleamherd {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command line, as a process of its own."""
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):  # An id must not crash an ASCII terminal.
            stream.reconfigure(errors="backslashreplace")
    # As an exception, a request to stop lets the working files be cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    # The libraries' imports make a million objects, and searching those for cycles, as they
    # load and again at exit, takes a fifth of a short run.
    gc.set_threshold(200_000)
    try:
        app(prog_name="gleamherd")
    finally:
        gc.freeze()
