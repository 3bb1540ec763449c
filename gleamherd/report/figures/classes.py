"""Figures of the matrix of any classes. Each draws one herd, by default its table's first."""

import numpy as np
import polars as pl

from gleamherd.report import style
from gleamherd.report.style import FEMALE, MALE, RESULT, Axes, Label, axes, need, rows_of

_SEXES = {"F": ("females", FEMALE), "M": ("males", MALE), None: ("all", RESULT)}


def class_structure(
    structure: pl.DataFrame, herd: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each class's stable share, from `cycle_structure`, or from `structure` at the first rates."""
    rows, name = rows_of(structure, "herd_id", herd)
    need(rows, "sex", "class", "stable_share")
    title = "the structure at each year's start"
    if "from_step" in rows:
        when = " at the first rates" if rows["from_step"].n_unique() > 1 else ""
        rows, title = rows.filter(from_step=1), f"the stable structure{when}"
    ax = axes(ax, f"Herd {name}: {title}", "class", "share of the herd (%)")
    sexes = rows.partition_by("sex")
    for i, own in enumerate(sexes):
        (label, colour), width = _SEXES[own["sex"][0]], 0.8 / len(sexes)
        shares = 100 * np.nan_to_num(own["stable_share"].to_numpy())
        ax.bar(own["class"] - 0.4 + width * (i + 0.5), shares, width, color=colour, label=label)
    style.as_years(ax.xaxis)
    style.legend(ax)
    return ax


def class_projection(
    projection: pl.DataFrame, herd: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each sex's stock after each step, from the `projection` of `matrix`."""
    rows, name = rows_of(projection, "herd_id", herd)
    need(rows, "sex", "step", "stock_start", "stock_end")
    ax = axes(ax, f"Herd {name}: the steps ahead", "steps from now", "heads")
    for own in rows.partition_by("sex"):
        heads = pl.col("stock_start", "stock_end")  # An empty stock is unknown, and not 0.
        stock = own.group_by("step", maintain_order=True).agg(heads.fill_null(np.nan).sum())
        label, colour = _SEXES[own["sex"][0]]
        ax.plot(np.append(stock["stock_start"][0], stock["stock_end"]), color=colour, label=label)
    ax.set_ylim(bottom=0)
    style.as_heads(ax.yaxis)
    style.legend(ax)
    return ax
