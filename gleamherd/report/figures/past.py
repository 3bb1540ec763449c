"""Charts of statistics beside a forecast."""

from typing import Any

import polars as pl

from gleamherd.report import style
from gleamherd.report.figures.totals import course
from gleamherd.report.style import GIVEN, REFERENCE, Axes, plain

_DOTS: dict[str, Any] = {"color": GIVEN, "markersize": 3.5, "label": "observed", "zorder": 3}


def mark_past(ax: Axes, points: pl.DataFrame, end: float | None) -> Axes:
    """Add a dot for each observed `value` by `year`, and a line where the past ends."""
    if end is not None:
        ax.axvline(end, color=REFERENCE, linewidth=1, linestyle="--")
        for text, side, gap in ("past", "right", -4), ("forecast", "left", 4):
            place: Any = {"xycoords": ax.get_xaxis_transform(), "textcoords": "offset points"}
            ax.annotate(text, (end, 0.06), (gap, 0), ha=side, size="small", **place)
    if points.height:
        had_key = ax.get_legend_handles_labels()[0] or ax.get_legend() is None
        ax.plot(points["year"], points["value"], "o", **_DOTS)
        ax.set_ylim(top=max(ax.get_ylim()[1], 1.05 * points["value"].to_numpy().max()))
        if had_key:  # A key that was made by hand, as that of the cohorts, stays as it is.
            style.legend(ax)
    return ax


def hindcast(
    rows: pl.DataFrame, seen: pl.DataFrame, title: str, y: str, *, ax: Axes | None = None
) -> Axes:
    """One series' rows of `hindcast`, after all its figures, which are `seen` by `year`."""
    ax = style.axes(ax, plain(title, 120), "year", y)
    ax.plot(seen["year"], seen["value"], alpha=0)  # So that the axes reach the earlier years.
    ax.plot(rows["year"], rows["no_change"], ":", color=REFERENCE, label="no change")
    band = rows.select("year", value="forecast", low="forecast_q05", high="forecast_q95")
    course(band, title, "year", y, line="forecast", ax=ax)
    return mark_past(ax, seen, (rows["year"] - rows["years_ahead"])[0] + 0.5)
