"""Figures of the culling study. Without a taxon or a strategy, each draws its table's first."""

from typing import Any

import numpy as np
import polars as pl

from gleamherd.report import style
from gleamherd.report.style import GIVEN, REFERENCE, RESULT, Axes, axes, need, plain, rows_of

# More lines than this cannot be told apart.
_MOST_STRATEGIES = 21
_MARKERS = "os^vD<>"


def survivorship_curves(survivorship: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Each strategy's curve, with a site's bootstrap limits."""
    need(survivorship, "strategy", "age_years", "survivorship", "survivorship_low")
    ax = axes(ax, "Survivorship", "age (years)", "alive (%)")
    names, curves = _strategies(survivorship)
    for i, rows in enumerate(curves):
        columns = "age_years", "survivorship", "survivorship_low", "survivorship_high"
        age, alive, low, high = np.vstack(
            [[0, 100, 100, 100], rows.select(columns).cast(pl.Float64).to_numpy()]
        ).T
        ax.plot(age, alive, **style.line_style(i))
        ax.fill_between(age, low, high, color=style.line_style(i)["color"], alpha=0.12, linewidth=0)
    style.legend(ax, names, beside=len(names) > 4)
    return ax


def kill_off_profile(
    density: pl.DataFrame, strategy: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The ages at death under one strategy, as a frequency density."""
    rows, name = rows_of(density, "strategy", strategy)
    need(rows, "from_years", "to_years", "density")
    ax = axes(ax, f"{name}: ages at death", "age (years)", "share of deaths per year of age")
    starts, widths = rows["from_years"], rows["to_years"] - rows["from_years"]
    bars = ax.bar(
        starts, rows["density"], widths, align="edge", color=style.OFFTAKE, edgecolor="white"
    )
    ax.bar_label(bars, list(map(plain, rows["age_class"])), fontsize="small")
    return ax


def growth_by_strategy(summary: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Mean growth with its bootstrap limits."""
    ax = axes(ax, "Growth under each strategy", "mean growth (% a year), with its 95% limits", "")
    _means(summary, "lambda", ax, less=1)
    style.zero_line(ax, upright=True)
    return ax


def sex_shares(summary: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """The mean share of females, with its bootstrap limits."""
    ax = axes(ax, "Females in the herd", "share of females (%)", "")
    _means(summary, "female_share", ax)
    ax.axvline(50, color=REFERENCE, linewidth=0.8)
    return ax


def age_structure(
    structure: pl.DataFrame, taxon: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The mean stable structure under each strategy, with both sexes together."""
    rows, name = rows_of(structure, "taxon", taxon)
    need(rows, "strategy", "age_class", "mean_share")
    wide = rows.group_by("strategy", "age_class", maintain_order=True).agg(pl.sum("mean_share"))
    classes = wide["age_class"].unique(maintain_order=True)
    shares = 100 * wide["mean_share"].to_numpy().reshape(-1, len(classes))[:_MOST_STRATEGIES]
    ax = axes(ax, f"{name}: age structure", "share of the herd (%)", "")
    places = style.rows_axis(ax, wide["strategy"].gather_every(len(classes))[:_MOST_STRATEGIES])
    colours = style.VIRIDIS(np.linspace(0, 1, len(classes)))
    for share, end, colour in zip(shares.T, shares.cumsum(axis=1).T, colours, strict=True):
        ax.barh(places, share, left=end - share, color=colour, edgecolor="white", linewidth=0.3)
    style.legend(ax, list(map(plain, classes[:20])), of=ax.containers, beside=True)
    return ax


def strategy_projections(
    years: pl.DataFrame, taxon: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The herd under each strategy, without the adjustment."""
    rows, name = rows_of(years, "taxon", taxon)
    ax = _size_axes(ax, f"{name}: the herd under each strategy")
    names, strategies = _strategies(rows)
    for i, own in enumerate(strategies):
        _sizes(ax, own, **style.line_style(i))
    style.legend(ax, names, beside=len(names) > 4)
    return ax


def replicate_projections(
    replicates: pl.DataFrame,
    taxon: str | None = None,
    strategy: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """One case again and again, with new draws; up to 50 of them."""
    rows, name = _case(replicates, taxon, strategy)
    ax = _size_axes(ax, f"{name}: repeated with new draws")
    for own in rows.partition_by("replicate")[:50]:
        _sizes(ax, own, color=RESULT, alpha=0.6, linewidth=1)
    return ax


def adjusted_projection(
    years: pl.DataFrame,
    taxon: str | None = None,
    strategy: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """One case with female offtake adjusted, beside the same without."""
    rows, name = _case(years, taxon, strategy)
    ax = _size_axes(ax, f"{name}: adjusting female offtake")
    _sizes(ax, rows, color=REFERENCE, linestyle="--", label="fixed offtake")
    _sizes(ax, rows, "adjusted_", color=RESULT, label="adjusted offtake")
    style.legend(ax)
    return ax


def mean_herd_sizes(
    production: pl.DataFrame, taxon: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """The mean size under each strategy, without and with the adjustment."""
    rows, name = rows_of(production, "taxon", taxon)
    need(rows, "strategy", "with_adjustment", "mean_size")
    ax = axes(ax, f"{name}: mean herd size", "heads (log scale)", "")
    for adjusted, marker, colour in (False, "s", REFERENCE), (True, "o", RESULT):
        own = rows.filter(with_adjustment=adjusted).head(2 * _MOST_STRATEGIES)
        label = "adjusted offtake" if adjusted else "fixed offtake"
        places = style.rows_axis(ax, own["strategy"])
        ax.plot(own["mean_size"], places, marker, color=colour, label=label)
    ax.set_xscale("log")
    style.log_heads(ax.xaxis)
    ax.grid(axis="y", color="#eeeeee")
    style.legend(ax)
    return ax


def multiplication_rates(
    multiplication: pl.DataFrame,
    taxon: str | None = None,
    strategy: str | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """One case's m over time: its trailing averages, with their peaks and valleys."""
    rows, name = _case(multiplication, taxon, strategy)
    need(rows, "with_adjustment", "m", "m_average", "turn")
    ax = axes(ax, f"{name}: yearly change", "year", "herd, as a multiple of last year's")
    ax.axhline(1, color=GIVEN, linewidth=0.8)
    left, steered = (rows.filter(with_adjustment=each) for each in (False, True))
    ax.plot(left["year"], left["m"], color=REFERENCE, alpha=0.6, linewidth=0.8, label="each year")
    style.as_years(ax.xaxis)
    if not rows["m_average"].count():  # Fewer than ten years.
        return ax
    ax.plot(
        left["year"], left["m_average"], color=REFERENCE, linestyle="--", label="10-year average"
    )
    ax.plot(steered["year"], steered["m_average"], color=RESULT, label="with adjusted offtake")
    for turn, marker in ("peak", "^"), ("valley", "v"):
        turns = left.filter(turn=turn)
        ax.plot(turns["year"], turns["m_average"], marker, color=GIVEN, markersize=3, label=turn)
    style.legend(ax)
    return ax


def _strategies(table: pl.DataFrame) -> tuple[list[str], list[pl.DataFrame]]:
    parts = table.partition_by("strategy")[:_MOST_STRATEGIES]
    return [plain(rows["strategy"][0], 24) for rows in parts], parts


def _case(table: pl.DataFrame, taxon: str | None, strategy: str | None) -> tuple[pl.DataFrame, str]:
    of_taxon, taxon_name = rows_of(table, "taxon", taxon)
    rows, strategy_name = rows_of(of_taxon, "strategy", strategy)
    return rows, f"{taxon_name}, {strategy_name}"


def _means(summary: pl.DataFrame, column: str, ax: Axes, less: float = 0) -> None:
    columns = [column, f"{column}_low", f"{column}_high"]
    need(summary, "taxon", "strategy", *columns)
    taxa = summary.partition_by("taxon")[: len(_MARKERS)]
    for i, rows in enumerate(each.head(2 * _MOST_STRATEGIES) for each in taxa):
        places = style.rows_axis(ax, rows["strategy"]) + 0.6 * ((i + 0.5) / len(taxa) - 0.5)
        mean, low, high = 100 * (rows[columns].cast(pl.Float64).to_numpy().T - less)
        colour = style.line_style(i)["color"]
        ax.hlines(places, low, high, color=colour)
        face = "white" if i % 2 else colour
        ax.plot(mean, places, _MARKERS[i], color=colour, markersize=5, markerfacecolor=face)
    ax.grid(axis="y", color="#eeeeee")
    style.legend(ax, [plain(rows["taxon"][0]) for rows in taxa])


def _size_axes(ax: Axes | None, title: str) -> Axes:
    ax = axes(ax, title, "year", "heads (log scale)")
    ax.set_yscale("log")
    style.as_years(ax.xaxis)
    return ax


def _sizes(ax: Axes, rows: pl.DataFrame, prefix: str = "", **line: Any) -> None:
    need(rows, f"{prefix}size_start", f"{prefix}size_end")
    sizes = np.append(rows[f"{prefix}size_start"].head(1), rows[f"{prefix}size_end"])
    gone = np.flatnonzero(sizes < 1)  # The line ends with the last animal.
    ax.plot(np.maximum(sizes[: gone[0] + 1], 1) if len(gone) else sizes, **line)
    style.log_heads(ax.yaxis)
