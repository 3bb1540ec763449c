"""`gleamherd matrix`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gleamherd.cli.groups import Output, Reading, flags_of, given, option
from gleamherd.errors import InputError
from gleamherd.lefkovitch.classes.options import ClassOptions, StepRules

ClassFlags: Any = flags_of(ClassOptions)


def matrix(
    classes: Annotated[Path, typer.Argument(metavar="CLASSES", help="The table of classes.")],
    output: Output,
    flags: ClassFlags,
    reading: Reading,
    repeat: Annotated[
        bool, option("The table's year comes again every year, as seasons do.", "--repeat")
    ] = False,
    bare: Annotated[bool, option("The file is a square of numbers.", "--bare")] = False,
    fecundity: Annotated[
        Path | None,
        option("For --bare: a matrix whose entries other than 0 mark the births.", metavar="FILE"),
    ] = None,
) -> None:
    """Analyse and project any sex and age classes."""
    if bare and (repeat or flags != ClassFlags(flags.steps_per_year)):
        raise InputError("Of the model's options, a bare matrix takes only --steps-per-year.")
    if fecundity is not None and not bare:
        raise InputError(
            "--fecundity marks the births of a bare matrix. Add --bare, or leave it out: "
            "a table of classes has its births in its own columns."
        )
    from gleamherd.cli.models.table_job import table_job
    from gleamherd.lefkovitch.classes.analysis import analyse_classes, bare_tables
    from gleamherd.lefkovitch.classes.shown import bare_summary
    from gleamherd.tables.read.grid import read_grid

    arguments = vars(flags) | {"repeat": repeat}
    options = {**arguments, "bare": bare, **vars(reading)}
    with table_job("matrix", given(classes=classes, fecundity=fecundity), output, options) as job:
        if bare:
            steps = StepRules(flags.steps_per_year).steps_per_year
            grid = read_grid(classes, reading.options())
            marks = None if fecundity is None else read_grid(fecundity, reading.options())
            tables = bare_tables(grid, marks, steps)
            job.write_tables(tables)
            job.headline, job.blocks = bare_summary(tables, steps, marked=marks is not None)
        else:
            job.write(analyse_classes(classes, **arguments, read_options=reading.options()))
