"""`gleamherd matrix`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gleamherd.cli.groups import Output, Reading, TargetGrowth, given, option
from gleamherd.errors import InputError
from gleamherd.lefkovitch.classes.options import Ageing, Births, By, Per, StepRules

if TYPE_CHECKING:
    import polars as pl

_SHOWN = {
    "herd_id": "herd_id",
    "from_step": "from_step",
    "lambda": "lambda",
    "growth_rate_herd": "growth %",
    "status": "status",
    "offtake_factor": "offtake_factor",
    "offtake_status": "offtake_status",
    "projection": "projection",
}
_SHOWN_IF_BARE = {"net_reproductive_rate": "R0", "generation_time_years": "generation, years"}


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
    from gleamherd.tables.read.grid import read_grid

    options = {**vars(flags), "bare": bare, **vars(reading)}
    with table_job("matrix", given(classes=classes, fecundity=fecundity), output, options) as job:
        if bare:
            steps_per_year = StepRules(flags.steps_per_year).steps_per_year
            grid = read_grid(classes, reading.options())
            marks = None if fecundity is None else read_grid(fecundity, reading.options())
            tables = bare_tables(grid, marks, steps_per_year)
            shown, note = tables["growth"], say_births(tables["entries"], marked=marks is not None)
        else:
            tables = vars(analyse_classes(classes, **vars(flags), read_options=reading.options()))
            shown, note = _long_run(tables["growth"], tables["cycle"], flags.steps_per_year)
            shown = _with_overflow(shown, tables["summary"])
        job.write(tables)
        job.headline = f"Steps a year: {flags.steps_per_year}. {note}".strip()
        headings = _SHOWN | (_SHOWN_IF_BARE if bare else {})
        job.preview = shown.select(
            shown[name].alias(heading) for name, heading in headings.items() if name in shown
        )


def _long_run(
    growth: "pl.DataFrame", cycle: "pl.DataFrame | None", steps_per_year: int
) -> tuple["pl.DataFrame", str]:
    """The table to print, and what to say of it."""
    from gleamherd.lefkovitch.classes.seasons import as_shown, say_several_sets

    if cycle is not None:
        return cycle, "The table's year repeats. In the long run, a whole year gives:"
    return as_shown(growth), say_several_sets(growth, steps_per_year)


def _with_overflow(shown: "pl.DataFrame", summary: "pl.DataFrame | None") -> "pl.DataFrame":
    """With a column that marks the herds whose projection overflows, if any does."""
    if summary is None or (lost := summary.filter(status="overflow")).is_empty():
        return shown
    marks = lost.select("herd_id", projection="status").unique()
    return shown.join(marks, on="herd_id", how="left", maintain_order="left")
