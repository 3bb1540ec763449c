"""Figures of a calibration. Where the tables have herds, each draws one; by default the first."""

import numpy as np
import polars as pl

from gleamherd.report import style
from gleamherd.report.figures.landscapes import over_time
from gleamherd.report.style import GIVEN, REFERENCE, RESULT, Axes, Label, axes, need, plain, rows_of

_GROUPS = {
    "selected": {"label": "kept", **style.line_style(0)},
    "adjusted": {"label": "kept, then adjusted", **style.line_style(1)},
    "rerun": {"label": "kept, and run again", **style.line_style(1)},
}
_MOST_POINTS = 2000


def prior_and_posterior(
    histograms: pl.DataFrame,
    parameter: str | None = None,
    herd: Label | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """A parameter in all samples, in the kept ones, and after their adjustment."""
    return _histogram(histograms, "parameter", parameter, herd, ax)[0]


def metric_and_target(
    histograms: pl.DataFrame,
    fit: pl.DataFrame | None,
    metric: str | None = None,
    herd: Label | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """A metric in all samples, the kept ones and their reruns, beside any target in `fit`."""
    ax, name = _histogram(histograms, "metric", metric, herd, ax)
    if fit is None:
        return ax
    target = rows_of(_of_herd(fit, herd)[0], "metric", name)[0].row(0, named=True)
    left, right = ax.get_xlim()
    low, high = target["target_low"], target["target_high"]
    low = min(left, high) if low is None else low
    high = max(right, low) if high is None else high
    if low == high:
        ax.axvline(low, color=GIVEN, linewidth=2, label="target")
    else:
        ax.axvspan(low, high, fill=False, edgecolor=GIVEN, hatch="/", linewidth=1.5, label="target")
    style.legend(ax)
    return ax


def parameter_pair(
    samples: pl.DataFrame, x: str, y: str, herd: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """Two parameters of the `selected` or `adjusted` samples. A point's area is its weight."""
    rows, whose = _of_herd(samples, herd)
    need(rows, x, y, "weight")
    rows = rows.top_k(_MOST_POINTS, by="weight")
    ax = axes(ax, f"{whose}the samples that were kept", style.words(x), style.words(y))
    ax.scatter(rows[x], rows[y], s=2 + 30 * rows["weight"], color=RESULT, alpha=0.5, linewidth=0)
    return ax


def record_by_year(
    comparison: pl.DataFrame, region: Label | None = None, *, ax: Axes | None = None
) -> Axes:
    """The ensemble beside the record that was kept back, from `comparison`."""
    need(comparison, "result", "observed")
    return over_time(comparison, comparison["result"][0], region, ax=ax)


def by_region(table: pl.DataFrame, of: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Each region's total of a result, from `regional_totals` or `comparison`."""
    rows = rows_of(table, "result", of)[0]
    need(rows, "region", "q05", "q50", "q95")
    if "year" in rows:
        rows = rows.filter(pl.col("year").is_null())
    rows, result = rows.drop_nulls("region") if rows["region"].count() else rows, rows["result"][0]
    rows = rows.head(40)
    unit = "year" if result == "extirpation_year" else "sum over the years"
    ax = axes(ax, f"{style.words(result)} by region", unit, "")
    places = style.rows_axis(ax, rows["region"].fill_null("all"))
    ax.hlines(
        places, rows["q05"], rows["q95"], color=RESULT, alpha=0.4, linewidth=5, label="90% of runs"
    )
    ax.plot(
        rows["q50"], places, "|", color=RESULT, markersize=12, markeredgewidth=2, label="median"
    )
    if "observed" in rows:
        ax.plot(rows["observed"], places, "o", color=GIVEN, label="the record")
    style.legend(ax, beside=True)
    return ax


def _of_herd(table: pl.DataFrame, herd: Label | None) -> tuple[pl.DataFrame, str]:
    need(table)
    if herd is None and not ("herd_id" in table and table["herd_id"].count()):
        return table, ""
    rows, name = rows_of(table, "herd_id", herd)
    return rows, f"Herd {name}: "


def _histogram(
    table: pl.DataFrame, kind: str, name: str | None, herd: Label | None, ax: Axes | None
) -> tuple[Axes, str]:
    rows, whose = _of_herd(table, herd)
    rows = rows_of(rows_of(rows, "kind", kind)[0], "name", name)[0]
    label = style.words(rows["name"][0])
    ax = axes(ax, f"{whose}{label}", label, "share of samples (%)")
    for (group,), bins in rows.group_by("group", maintain_order=True):
        steps = 100 * bins["share"].to_numpy(), np.append(bins["low"], bins["high"][-1])
        if group == "all":
            ax.stairs(*steps, fill=True, color=style.shade(REFERENCE, 0.6), label="all samples")
        else:
            ax.stairs(*steps, linewidth=1.6, **_GROUPS.get(str(group), {"label": plain(group)}))
    ax.ticklabel_format(useOffset=False)
    ax.locator_params(axis="x", nbins=6)
    style.legend(ax)
    return ax, rows["name"][0]
