"""Options that several commands have, each declared once."""

import re
from dataclasses import Field, dataclass, fields, make_dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gleamherd.batch.options import EVERYDAY, LARGE, READING, START, Options
from gleamherd.errors import InputError
from gleamherd.tables.options import Format, ReadOptions

#: The type of each kind of flag, where that is not the option's own.
_TYPED: dict[str, Any] = {
    "FILE": Path,
    "FILES": list[Path],
    "DIR": Path,
    "COLUMN": list[str],
    "COHORTS": list[str],
    "HEADS": str,
}


def option(help: str, *names: str, topic: str = EVERYDAY, **settings: Any) -> Any:
    """A Typer option, with its help first."""
    return typer.Option(*names, help=help, rich_help_panel=topic, **settings)


def flags_of(options: type[Options]) -> Any:
    """A group with a flag for each of the options that has help. Scenarios come first."""
    own = [each for each in fields(options) if each.metadata["help"]]
    own.sort(key=lambda each: each.metadata["kind"] != "FILES")
    return make_dataclass("Flags", list(map(_flag, own)), frozen=True)


def _flag(field: Field[Any]) -> tuple[str, Any, Any]:
    """An option whose default is `usual` is None unless it is typed."""
    about, kind = field.metadata, field.metadata["kind"]
    help = f"{about['help']}  [default: {about['usual']}]" if about["usual"] else about["help"]
    settings: dict[str, Any] = {"metavar": kind.replace("FILES", "FILE")} if kind else {}
    if kind == "RATE":
        settings["parser"] = fraction
    typed = _TYPED.get(kind, field.type)
    flag = option(help, topic=about["topic"], **settings)
    return field.name, Annotated[typed | None, flag], None if about["usual"] else field.default


def given(**paths: Path | list[Path] | None) -> dict[str, Path]:
    """Those of the optional files that the user named, by their role. A second has a number."""
    return {
        f"{role} {i}" if i > 1 else role: path
        for role, each in paths.items()
        for i, path in enumerate([each] if isinstance(each, Path) else each or (), 1)
    }


def parse_pairs(name: str, texts: list[str], example: str) -> dict[str, float]:
    """Numbers by name, from texts such as ``FJ=100,FS=50``."""
    pairs: dict[str, float] = {}
    for text in texts:
        for pair in re.split(r"[,;\s]+", re.sub(r"\s*([=:])\s*", "=", text).strip("{} ,")):
            key, _, value = pair.partition("=")
            key = key.strip("\"'")
            try:
                if key in pairs:
                    raise InputError(f"{name} gives {key} twice.")
                pairs[key] = float(value)
            except InputError:
                raise
            except ValueError:
                raise InputError(
                    f"{name} is {text!r}, but must be written as {example}, with decimal points."
                ) from None
    return pairs


@dataclass(frozen=True)
class HerdFiles:
    """The herds."""

    cohorts: Annotated[
        Path | None,
        typer.Argument(
            metavar="INPUT",
            help="A table for build; or the folder of build, sustain or calibrate; or the cohort "
            "table. A table is CSV, TSV, gzip, Parquet or xlsx, or a folder of parts.",
        ),
    ] = None
    herds: Annotated[
        Path | None,
        typer.Argument(
            metavar="HERDS",
            help="After a cohort table, the herd table; unless one workbook or table has both.",
        ),
    ] = None
    example: Annotated[bool, option("Use FAO's 12 example herds.", "--example", topic=START)] = (
        False
    )

    def arguments(self) -> dict[str, Any]:
        """As the Python functions take them."""
        if self.example == (self.cohorts is not None):
            raise InputError("Give either the herds, as a table or a folder, or --example.")
        cohorts, herds = self.cohorts, self.herds
        if self.example:
            from gleamherd.tables.examples import bundled

            cohorts, herds = bundled("cohorts.csv"), bundled("herds.csv")
        return {"cohort_level_data": cohorts, "herd_level_data": herds}


@dataclass(frozen=True)
class ModelFiles:
    """A model file, and what replaces parts of it."""

    model: Annotated[Path, typer.Argument(metavar="MODEL.toml", help="The model file.")]
    landscape: Annotated[
        list[Path] | None,
        option("In place of the model's: a table, or rasters (.tif or .asc).", metavar="FILE"),
    ] = None
    settings: Annotated[
        list[str] | None, option("Set a parameter; may be repeated.", "--set", metavar="NAME=VALUE")
    ] = None

    def parameters(self) -> dict[str, float]:
        """Those that are set."""
        return parse_pairs("--set", self.settings or [], "NAME=0.5")


Maps = Annotated[bool, option("Also write the map's columns as GeoTIFFs.")]


@dataclass(frozen=True)
class Output:
    """Where the results go."""

    out: Annotated[Path, option("The folder for the results.", metavar="DIR")]
    format: Annotated[
        Format, option("A file for each table, or one workbook with a sheet for each.")
    ] = "csv"
    report: Annotated[bool, option("Also write report.html, a page with charts.", "--report")] = (
        False
    )
    show_indicator: Annotated[bool, option("Show compiling and progress.", topic=LARGE)] = True


@dataclass(frozen=True)
class Reading:
    """What settles an ambiguous file."""

    decimal: Annotated[str | None, option("The decimal mark: . or ,", topic=READING)] = None
    separator: Annotated[
        str | None, option("A character, or comma, semicolon, tab or bar.", topic=READING)
    ] = None
    encoding: Annotated[str | None, option("Such as cp1251.", topic=READING)] = None
    sheet: Annotated[
        list[str] | None, option("A sheet to use; give it once for each.", topic=READING)
    ] = None

    def options(self) -> ReadOptions:
        """As the Python functions take them."""
        return ReadOptions(**vars(self))


def fraction(text: str | float) -> float:
    try:
        return float(f"{str(text)[:-1]}e-2" if str(text).endswith("%") else text)
    except ValueError:
        raise typer.BadParameter("it must be such as 0.02 or 2%.") from None


Seed = Annotated[int, option("The same seed gives the same results.")]
Scheduler = Annotated[
    str | None, option("Run on this Dask scheduler's cluster.", topic=LARGE, metavar="ADDRESS")
]
