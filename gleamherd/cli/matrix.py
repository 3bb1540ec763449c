"""`gleamherd matrix`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from gleamherd.cli.groups import Output, Reading, TargetGrowth, given, option
from gleamherd.errors import InputError
from gleamherd.lefkovitch.classes.options import Ageing, Births, By, Per, StepRules

_REPEATS = "The table's year repeats. In the long run, a whole year gives:"


@dataclass(frozen=True)
class ClassFlags:
    """The arguments of `analyse_classes`."""

    steps_per_year: Annotated[int, option("Such as 12, for steps of a month.")] = 1
    births: Annotated[Births, option("Spread over the step, or all at its start.")] = "flow"
    ageing: Annotated[Ageing, option("Ages in a class are stable, or 1 / length move on.")] = (
        "stationary"
    )
    assumed_lambda: Annotated[float, option("The λ at which those ages are stable.")] = 1.0
    target_growth: TargetGrowth = 0.0
    repeat: Annotated[
        bool, option("The table's year comes again every year, as seasons do.", "--repeat")
    ] = False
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
    fecundity: Annotated[
        Path | None,
        option("For --bare: a matrix whose entries other than 0 mark the births.", metavar="FILE"),
    ] = None,
) -> None:
    """Analyse and project any sex and age classes."""
    if bare and flags != ClassFlags(flags.steps_per_year):
        raise InputError("Of the model's options, a bare matrix takes only --steps-per-year.")
    if fecundity is not None and not bare:
        raise InputError(
            "--fecundity marks the births of a bare matrix. Add --bare, or leave it out: "
            "a table of classes has its births in its own columns."
        )
    from gleamherd.cli.table_job import table_job
    from gleamherd.lefkovitch.classes.analysis import analyse_classes, bare_tables
    from gleamherd.lefkovitch.classes.births import say_births
    from gleamherd.lefkovitch.classes.seasons import say_several_sets
    from gleamherd.lefkovitch.classes.shown import bare_shown, classes_shown
    from gleamherd.tables.read.grid import read_grid

    options = {**vars(flags), "bare": bare, **vars(reading)}
    with table_job("matrix", given(classes=classes, fecundity=fecundity), output, options) as job:
        if bare:
            steps_per_year = StepRules(flags.steps_per_year).steps_per_year
            grid = read_grid(classes, reading.options())
            marks = None if fecundity is None else read_grid(fecundity, reading.options())
            tables = bare_tables(grid, marks, steps_per_year)
            shown = bare_shown(tables["growth"])
            note = say_births(tables["entries"], marked=marks is not None)
        else:
            tables = vars(analyse_classes(classes, **vars(flags), read_options=reading.options()))
            shown, note = classes_shown(tables), _REPEATS
            if not flags.repeat:
                note = say_several_sets(tables["growth"], flags.steps_per_year)
        job.write(tables)
        job.headline = f"Steps a year: {flags.steps_per_year}. {note}".strip()
        job.preview = shown
