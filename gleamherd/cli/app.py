"""The commands, gathered under `gleamherd`."""

import importlib
from typing import Annotated

import typer

from gleamherd.cli.command import ByTopic, as_command
from gleamherd.cli.herds import OPTIONS, herd_command
from gleamherd.version import __version__

app = typer.Typer(
    help="Livestock demography. To begin: gleamherd example farms --out farms",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # Its tables cut long options short, and are slow to import.
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for name in OPTIONS:
    app.command(cls=ByTopic)(as_command(herd_command(name)))
_OTHERS = "models.calibrate report validate example models.matrix models.culling models.spatial"
for path in *_OTHERS.split(), "models.ensemble", "models.select":
    module = importlib.import_module(f"gleamherd.cli.{path}")
    app.command(cls=ByTopic)(as_command(getattr(module, path.removeprefix("models."))))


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
