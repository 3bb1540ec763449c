"""The commands, gathered under `gleamherd`."""

import importlib
from typing import Annotated

import typer

from gleamherd.cli.command import as_command
from gleamherd.version import __version__

app = typer.Typer(
    help="Livestock demography. To begin: gleamherd example farms --out farms",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Its tables cut long options short, and are slow to import.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
_COMMANDS = "build run analyse sustain project simulate compare calibrate report validate example"
for name in [*_COMMANDS.split(), "matrix", "culling", "spatial", "ensemble", "select"]:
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
