"""Figures of landscapes."""

from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError
from gleamherd.report import style
from gleamherd.report.style import GIVEN, OFFTAKE, RESULT, Axes, Label, axes, need, rows_of
from gleamherd.runtime.arrays import QUANTILES
from gleamherd.spatial.landscape.grid import grid_of

_UNITS = {
    "capacity": "animals",
    "abundance": "animals",
    "year": "year",
    "probability": "share of runs",
    "harvested": "animals a year",
    "bounty": "animals a year",
    "births": "animals a year",
    "deaths": "animals a year",
    "over_capacity": "animals a year",
    "occupied_cells": "cells",
}
_MOST_PIXELS = 4_000_000


def cell_map(
    table: pl.DataFrame, column: str = "extirpation_year", *, ax: Axes | None = None
) -> Axes:
    """A column of the `map` of `spatial` or `calibrate`, such as `first_capacity`."""
    need(table, column)
    geographic = "longitude" in table and table["longitude"].count() > 0
    names = ["longitude", "latitude"] if geographic else ["x", "y"]
    need(table, *names)
    places, values = table[names].to_numpy() / (1 if geographic else 1000), table[column].to_numpy()
    labels = ("longitude (°E)", "latitude (°N)") if geographic else ("x (km)", "y (km)")
    ax = axes(ax, style.words(column), *labels)
    try:
        origin, spacing, cells = grid_of(places, "An image")
        size = cells.max(axis=0) + 1
    except InputError:
        size = None
    if size is None or size.prod() > _MOST_PIXELS:
        area = np.clip(2e4 / len(values), 1, 80)
        drawn: Any = ax.scatter(places[:, 0], places[:, 1], c=values, s=area, rasterized=True)
    else:
        image = np.full(size[::-1], np.nan)
        image[cells[:, 1], cells[:, 0]] = values
        (west, south), (east, north) = origin - spacing / 2, origin + spacing * (size - 0.5)
        drawn = ax.imshow(
            image, origin="lower", extent=(west, east, south, north), interpolation="nearest"
        )
    drawn.set_cmap(style.VIRIDIS)
    ax.set_aspect(1 / max(np.cos(np.radians(places[:, 1].mean())), 0.1) if geographic else 1)
    ax.ticklabel_format(useOffset=False)
    bar = ax.figure.colorbar(drawn, ax=ax, label=_unit_of(column))
    bar.ax.ticklabel_format(useOffset=False)
    return ax


def over_time(
    table: pl.DataFrame,
    of: str = "abundance",
    region: Label | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """A result's median and range by year, in the whole landscape or a region.

    The table is the `totals` or `regions` of `spatial`, or the `series` of `calibrate`.
    """
    need(table)
    rows, place = table, ""
    if region is not None:
        rows, name = rows_of(table, "region", region)
        place = f" in {name}"
    elif "result" in table and "region" in table:
        rows = table.filter(pl.col("region").is_null())
    if "result" in rows:
        rows = rows_of(rows, "result", of)[0]
    else:
        need(rows, "replicate", "year", of)
        totals = rows.group_by("replicate", "year").agg(pl.sum(of))
        rows = totals.group_by("year").agg(
            **{n: pl.quantile(of, q, "linear") for n, q in QUANTILES.items()}
        )
    rows = rows.drop_nulls("year").sort("year")
    ax = axes(ax, f"{style.words(of)}{place}", "year", _unit_of(of))
    colour = OFFTAKE if of in ("harvested", "bounty") else RESULT
    style.band(ax, rows["year"], rows["q05"], rows["q50"], rows["q95"], "runs", colour)
    if "observed" in rows:
        ax.plot(rows["year"], rows["observed"], "o", color=GIVEN, markersize=4, label="the record")
    style.zero_line(ax)
    style.legend(ax)
    return ax


def _unit_of(column: str) -> str:
    """By the result's name, or its last word. One that a user records has only its name."""
    return _UNITS.get(column) or _UNITS.get(column.split("_")[-1]) or style.words(column)
