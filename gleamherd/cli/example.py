"""`gleamherd example`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gleamherd.cli.groups import option
from gleamherd.errors import InputError

Name = Literal["herds"]


def example(
    name: Annotated[Name, typer.Argument(help="herds: FAO's 12 herds.")],
    out: Annotated[Path, option("The folder for the files.", metavar="DIR")],
) -> None:
    """Write example inputs, to try or to use as a template."""
    from gleamherd.cli.summary import print_written
    from gleamherd.tables.examples import bundled
    from gleamherd.tables.staging import stage_for

    files = {file: bundled(file).read_bytes() for file in ("cohorts.csv", "herds.csv")}
    with stage_for(out) as stage:
        for file, content in files.items():
            target = stage.folder / file
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists, and is not the example. Use another --out.")
            (stage.new / file).write_bytes(content)
        stage.publish(outdated=())
    print_written(out, list(files))
    print(f"Try: gleamherd run {out / 'cohorts.csv'} {out / 'herds.csv'} --out results")
