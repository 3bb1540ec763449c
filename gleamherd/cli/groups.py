"""Options that several commands have, each declared once."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gleamherd.batch.options import OnInvalid
from gleamherd.errors import InputError
from gleamherd.herd import options as herd
from gleamherd.herd.options import Method, Settling
from gleamherd.tables.options import Format, ReadOptions


def option(help: str, *names: str, **settings: Any) -> Any:
    """A Typer option, with its help first."""
    return typer.Option(*names, help=help, **settings)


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
    """The two tables."""

    cohorts: Annotated[
        Path | None,
        typer.Argument(
            metavar="COHORTS",
            help="The cohort table: CSV, TSV, gzip, Parquet or xlsx. Alone, it is a workbook "
            "with both tables, or has the herd columns on each row.",
        ),
    ] = None
    herds: Annotated[Path | None, typer.Argument(metavar="HERDS", help="The herd table.")] = None
    example: Annotated[bool, option("Use FAO's 12 example herds.", "--example")] = False

    def paths(self) -> dict[str, Path]:
        """The files by their role."""
        if self.example == (self.cohorts is not None):
            raise InputError("Give either the tables (COHORTS HERDS) or --example.")
        if self.cohorts is None:
            from gleamherd.tables.examples import bundled

            return {"cohorts": bundled("cohorts.csv"), "herds": bundled("herds.csv")}
        return {"cohorts": self.cohorts} | ({"herds": self.herds} if self.herds else {})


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
    show_indicator: Annotated[bool, option("Show compiling and progress.")] = True

    def two_tables(self, command: str) -> list[Path]:
        """Where that command has written the cohort table and the herd table."""
        if self.format == "workbook":
            return [self.out / f"{command}.xlsx"]
        return [self.out / f"{name}_level_data.{self.format}" for name in ("cohort", "herd")]


@dataclass(frozen=True)
class Reading:
    """What settles an ambiguous file."""

    decimal: Annotated[str | None, option("The decimal mark: . or ,")] = None
    separator: Annotated[str | None, option("A character, or comma, semicolon, tab or bar.")] = None
    encoding: Annotated[str | None, option("Such as cp1251.")] = None
    sheet: Annotated[list[str] | None, option("A sheet to use; give it once for each.")] = None

    def options(self) -> ReadOptions:
        """As the Python functions take them."""
        return ReadOptions(**vars(self))


def fraction(text: str | float) -> float:
    try:
        return float(f"{str(text)[:-1]}e-2" if str(text).endswith("%") else text)
    except ValueError:
        raise typer.BadParameter("it must be such as 0.02 or 2%.") from None


TargetGrowth = Annotated[
    float, option("The yearly growth to reach, as 0.02 or 2%.", parser=fraction, metavar="RATE")
]
ExactMethod = Annotated[
    Method,
    option(
        "ages keeps each animal's true age, and knows fattening and purchases. The other three "
        "all give the exact solution of FAO's model here."
    ),
]
Counts = Annotated[
    Path | None, option("Heads to start from: herd_id, cohort_short, heads.", metavar="FILE")
]
Production = Annotated[bool, option("Add weights, meat, milk, fibre, feed and money.")]
By = Annotated[
    list[str] | None,
    option(
        "Add herds up by this column of the herd table, or all; may be repeated.", metavar="COLUMN"
    ),
]
ScenarioFiles = Annotated[
    list[Path] | None,
    option(
        "Rates that change from a given year. The factors of several files multiply.",
        metavar="FILE",
    ),
]
FirstYear = Annotated[int, option("The number of the first year, such as 2025.")]
Seed = Annotated[int, option("The same seed gives the same results.")]
Scheduler = Annotated[
    str | None, option("Run on this Dask scheduler's cluster.", metavar="ADDRESS")
]


@dataclass(frozen=True)
class Batching:
    """How many herds are run."""

    on_invalid: Annotated[
        OnInvalid,
        option("skip runs the sound herds, and lists the others in rejected.csv."),
    ] = "stop"
    scheduler: Scheduler = None
    batch_size: Annotated[int | None, option("Herds at a time; fewer take less memory.")] = None


_Method = Annotated[
    Method,
    option(
        "gleam gives FAO's numbers, iterate follows FAO's manual, and exact solves FAO's model "
        "exactly. ages keeps each animal's true age, and knows fattening and purchases.",
    ),
]
_STRUCTURE = ",".join(f"{code}={heads}" for code, heads in herd.INITIAL_HERD_STRUCTURE.items())


@dataclass(frozen=True)
class SettlingFlags:
    """How a herd's structure is found."""

    method: _Method = "gleam"
    initial_herd_structure: Annotated[str, option("Heads on the iteration's first day.")] = (
        _STRUCTURE
    )
    max_simulation_years: Annotated[int, option("When the iteration stops at the latest.")] = (
        herd.MAX_SIMULATION_YEARS
    )
    min_lambda_change: Annotated[
        float, option("It stops once no daily ratio changes by this much.")
    ] = herd.MIN_LAMBDA_CHANGE

    def settling(self) -> Settling:
        """As the model takes them."""
        structure = parse_pairs(
            "--initial-herd-structure", [self.initial_herd_structure], _STRUCTURE
        )
        return Settling(self.method, structure, self.max_simulation_years, self.min_lambda_change)


@dataclass(frozen=True)
class AgesFirst(SettlingFlags):
    """The same, for a command whose default is `ages`."""

    method: _Method = "ages"
