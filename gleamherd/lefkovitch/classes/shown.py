"""The few columns by which `matrix` is shown, on the screen and in a notebook."""

import polars as pl

from gleamherd.lefkovitch.classes.seasons import as_shown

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


def classes_shown(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The long run of each herd."""
    cycle = tables.get("cycle")
    shown = as_shown(tables["growth"]) if cycle is None else cycle
    return _headed(_with_overflow(shown, tables.get("summary")), _SHOWN)


def bare_shown(growth: pl.DataFrame) -> pl.DataFrame:
    """That of a bare matrix."""
    return _headed(growth, _SHOWN | _SHOWN_IF_BARE)


def _headed(table: pl.DataFrame, headings: dict[str, str]) -> pl.DataFrame:
    return table.select(table[name].alias(to) for name, to in headings.items() if name in table)


def _with_overflow(shown: pl.DataFrame, summary: pl.DataFrame | None) -> pl.DataFrame:
    """With a column that marks the herds whose projection overflows, if any does."""
    if summary is None or (lost := summary.filter(status="overflow")).is_empty():
        return shown
    marks = lost.select("herd_id", projection="status").unique()
    return shown.join(marks, on="herd_id", how="left", maintain_order="left")
