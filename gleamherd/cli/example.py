"""`gleamherd example`."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from gleamherd.cli.groups import option
from gleamherd.errors import InputError

Name = Literal["herds", "thylacine", "grazing", "census"]
_DAIRY = {"cohorts.csv": "dairy_cohorts.csv", "herds.csv": "dairy_herds.csv"}
_BUNDLED = {
    "herds": {"cohorts.csv": "cohorts.csv", "herds.csv": "herds.csv"},
    "thylacine": {"model.toml": "thylacine.toml", "record.csv": "island_record.csv"},
    "grazing": {"model.toml": "grazing.toml", **_DAIRY},
    "census": {"model.toml": "census.toml", "census.csv": "census.csv", **_DAIRY},
}
_COMMANDS = {"herds": "run", "thylacine": "spatial", "grazing": "spatial", "census": "calibrate"}
_HELP = (
    "herds: FAO's 12 herds. thylacine: a spatial model, on a made-up island. grazing: herds on a "
    "made-up pasture. census: herds to calibrate."
)


def example(
    name: Annotated[Name, typer.Argument(help=_HELP)],
    out: Annotated[Path, option("The folder for the files.", metavar="DIR")],
) -> None:
    """Write example inputs, to try or to use as a template."""
    from gleamherd.cli.summary import command_line, print_written
    from gleamherd.spatial.landscape.island import made_up_island, made_up_pasture
    from gleamherd.tables.examples import bundled
    from gleamherd.tables.write.staging import stage_for

    files = {file: bundled(source).read_bytes() for file, source in _BUNDLED[name].items()}
    if name == "thylacine":
        files["island.csv"] = made_up_island().write_csv().encode()
    elif name == "grazing":
        files["pasture.csv"] = made_up_pasture().write_csv().encode()
    with stage_for(out) as stage:
        for file, content in files.items():
            target = stage.folder / file
            if target.exists() and target.read_bytes() != content:
                raise InputError(f"{target} exists, and is not the example. Use another --out.")
            (stage.new / file).write_bytes(content)
        stage.publish(outdated=())
    print_written(out, list(files))
    inputs = [out / file for file in (["model.toml"] if "model.toml" in files else files)]
    print("Try:", command_line(_COMMANDS[name], *inputs, "--out", "results"))
