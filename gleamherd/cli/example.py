"""`gleamherd example`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gleamherd.cli.groups import option
from gleamherd.errors import InputError
from gleamherd.tables.options import Format

Name = Literal["farms", "district", "programme", "herds", "census", "thylacine", "grazing"]
_HELP = (
    "farms: six made-up farms, in their keepers' words. district: a survey to fit to 15 years of "
    "statistics. programme: a vaccination and a drought in 12 districts. herds: FAO's 12 herds. "
    "census: two tables to calibrate. thylacine: a spatial model, on a made-up island. grazing: "
    "herds on a made-up pasture."
)


def example(
    name: Annotated[Name, typer.Argument(help=_HELP)],
    out: Annotated[Path, option("The folder for the files.", metavar="DIR")],
    format: Annotated[
        Format, option("xlsx gives a workbook to fill in, which explains each column.")
    ] = "csv",
) -> None:
    """Write example inputs, to try or to use as a template."""
    from gleamherd.cli.examples import example_of
    from gleamherd.cli.summary import command_line, print_written
    from gleamherd.tables.write.staging import stage_for

    files, command = example_of(name, format)
    with stage_for(out) as stage:
        for file, content in files.items():
            target = stage.folder / file
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists, and is not the example. Use another --out.")
            (stage.new / file).write_bytes(content)
        stage.publish(outdated=())
    print_written(out, list(files))
    words = (out / word if word in files else word for word in command)
    print("Try:", command_line(*words, "--out", "results"))
