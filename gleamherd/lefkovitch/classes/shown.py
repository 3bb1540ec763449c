"""The summary of `matrix`, on the screen and in a notebook."""

import polars as pl

from gleamherd.lefkovitch.classes.births import say_births
from gleamherd.lefkovitch.classes.seasons import as_shown, say_several_sets
from gleamherd.results.showing import Block, Shown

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


def classes_summary(
    tables: dict[str, pl.DataFrame], steps_per_year: int | None
) -> tuple[str, list[Block]]:
    """The long run of each herd. A result that was put together by hand has no `steps_per_year`."""
    if "cycle" in tables:
        rows = tables["cycle"]
        note = "The table's year repeats. In the long run, a whole year gives:"
    else:
        rows = as_shown(tables["growth"])
        note = say_several_sets(tables["growth"], steps_per_year or 1)
    shown = _headed(_with_overflow(rows, tables.get("summary")), _SHOWN)
    return f"Steps a year: {steps_per_year or 'not known'}. {note}".strip(), [shown]


def bare_summary(
    tables: dict[str, pl.DataFrame], steps_per_year: int, *, marked: bool
) -> tuple[str, list[Block]]:
    """That of a bare matrix, whose births may be `marked`."""
    headline = f"Steps a year: {steps_per_year}. {say_births(tables['entries'], marked=marked)}"
    return headline, [_headed(tables["growth"], _SHOWN | _SHOWN_IF_BARE)]


def _headed(table: pl.DataFrame, headings: dict[str, str]) -> Shown:
    return Shown(table.select(table[n].alias(to) for n, to in headings.items() if n in table))


def _with_overflow(shown: pl.DataFrame, summary: pl.DataFrame | None) -> pl.DataFrame:
    """With a column that marks the herds whose projection overflows, if any does."""
    if summary is None or (lost := summary.filter(status="overflow")).is_empty():
        return shown
    marks = lost.select("herd_id", projection="status").unique()
    return shown.join(marks, on="herd_id", how="left", maintain_order="left")
