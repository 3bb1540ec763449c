"""`gleamherd matrix`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from gleamherd.cli.groups import Output, Reading, TargetGrowth, option
from gleamherd.errors import InputError
from gleamherd.lefkovitch.classes.options import Ageing, Births, By, Per, StepRules


@dataclass(frozen=True)
class ClassFlags:
    """The arguments of `analyse_classes`."""

    steps_per_year: Annotated[int, option("The yearly hazards are divided by this.")] = 1
    births: Annotated[Births, option("Spread over the step, or all at its start.")] = "flow"
    ageing: Annotated[Ageing, option("Ages in a class are stable, or 1 / length move on.")] = (
        "stationary"
    )
    assumed_lambda: Annotated[float, option("The λ at which those ages are stable.")] = 1.0
    target_growth: TargetGrowth = 0.0
    years: Annotated[int | None, option("Also project for this many years.")] = None
    herd_size: Annotated[float, option("The first stock, if the table has no heads.")] = 1000
    per: Annotated[Per, option("The summary's periods.")] = "year"
    by: Annotated[By, option("The summary's groups.")] = "herd"


def matrix(
    classes: Annotated[Path, typer.Argument(metavar="CLASSES", help="The table of classes.")],
    output: Output,
    flags: ClassFlags,
    reading: Reading,
    bare: Annotated[bool, option("The file is a square of numbers.", "--bare")] = False,
) -> None:
    """Analyse and project any sex and age classes."""
    if bare and flags != ClassFlags(flags.steps_per_year):
        raise InputError("Of the model's options, a bare matrix takes only --steps-per-year.")
    from gleamherd.cli.table_job import table_job
    from gleamherd.lefkovitch.classes.analysis import analyse_classes, bare_tables
    from gleamherd.tables.read.grid import read_grid

    options = {**vars(flags), "bare": bare, **vars(reading)}
    with table_job("matrix", {"classes": classes}, output, options) as job:
        if bare:
            steps_per_year = StepRules(flags.steps_per_year).steps_per_year
            tables = bare_tables(read_grid(classes, reading.options()), steps_per_year)
        else:
            tables = vars(analyse_classes(classes, **vars(flags), read_options=reading.options()))
        job.write(tables)
        job.headline = f"Steps a year: {flags.steps_per_year}."
        shown = (
            "herd_id",
            "from_step",
            "lambda",
            "growth_rate_herd",
            "status",
            "offtake_factor",
            "offtake_status",
        )
        growth = tables["growth"].select(name for name in shown if name in tables["growth"])
        job.preview = growth.rename({"growth_rate_herd": "growth %"})
