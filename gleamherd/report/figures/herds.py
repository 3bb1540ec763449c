"""Figures of herds. Each draws one herd, by default its table's first, unless it says otherwise."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from gleamherd.errors import check_choice
from gleamherd.herd.boxes.daily import daily_cycle
from gleamherd.herd.boxes.steady_state import as_shares, shares_by_day
from gleamherd.herd.methods import herds_for
from gleamherd.herd.options import INITIAL_HERD_STRUCTURE, Settling
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FEMALES, FJ, FN, FS, MA, MJ, MN, MS, rates_of
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.report import style, words
from gleamherd.report.style import GIVEN, LOSS, OFFTAKE, RESULT, Axes, Label, axes, need, rows_of
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.codes import ALL_COHORTS, COHORTS
from gleamherd.tables.schemas import AGES_COLUMNS

_NAMES = [words.COHORTS[code] for code in ALL_COHORTS]
# The older, the darker.
_LIGHT = {"J": 0.6, "N": 0.3, "S": 0, "A": -0.35}
_SEXES = {"F": style.FEMALE, "M": style.MALE}
_COLOURS = [style.shade(_SEXES[code[0]], _LIGHT[code[1]]) for code in ALL_COHORTS]
_MOST_BARS = 20
_COLOUR_OF = {"offtake_rate": OFFTAKE, "decline_probability": LOSS, "extinction_probability": LOSS}


def pyramid(cohorts: pl.DataFrame, herd: Label | None = None, *, ax: Axes | None = None) -> Axes:
    """Sex and age, from `cohort_level_results` or the `structure` of `analyse`."""
    rows, name = rows_of(cohorts, "herd_id", herd)
    column = "stable_share" if "stable_share" in rows else "cohort_stock_size"
    stock = _by_cohort(rows, column)
    share = 100 * stock / stock.sum()
    ax = axes(ax, f"Herd {name}: sex and age", "share of the herd (%)", "")
    steps = [("juvenile", FJ, MJ), ("fattening", FN, MN), ("sub-adult", FS, MS), ("adult", FA, MA)]
    ages, females, males = map(list, zip(*(s for s in steps if s[1] < len(share)), strict=True))
    for values, sex, label in (-share[females], "F", "females"), (share[males], "M", "males"):
        bars = ax.barh(ages, np.nan_to_num(values), color=_SEXES[sex], label=label)
        ax.bar_label(bars, [f"{abs(v):.1f}" if abs(v) > 0 else "" for v in values], padding=3)
    reach = 1.45 * np.nan_to_num(share.max(), nan=50)
    ax.set_xlim(-reach, reach)
    ax.xaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    ax.set_ylim(top=len(ages) + 0.05)
    ax.legend(frameon=False, fontsize="small", loc="upper center", ncols=2, borderaxespad=0)
    return ax


def year_flows(cohorts: pl.DataFrame, herd: Label | None = None, *, ax: Axes | None = None) -> Axes:
    """Where a year's animals go, from `cohort_level_results` with `details`."""
    rows, name = rows_of(cohorts, "herd_id", herd)
    stock, births, deaths, offtake = (
        _by_cohort(rows, column)
        for column in ("cohort_stock_size", "births_heads", "deaths_heads", "offtake_heads")
    )
    changes = {"births": births.sum()}
    if "purchased_heads" in rows and (bought := _by_cohort(rows, "purchased_heads").sum()):
        changes["bought"] = bought
    changes["deaths"], female = -deaths.sum(), np.isin(range(len(stock)), FEMALES)
    for sex, taken in ("female", offtake[female].sum()), ("male", offtake[~female].sum()):
        changes[f"{sex}\n{'offtake' if taken >= 0 else 'imports'}"] = -taken
    levels = stock.sum() + np.cumsum([0, *changes.values()])
    heights = np.array([levels[0], *changes.values(), levels[-1]])
    flows = (
        style.GAIN if v > 0 else LOSS if flow == "deaths" else OFFTAKE
        for flow, v in changes.items()
    )
    colours = [RESULT, *flows, RESULT]
    ax = axes(ax, f"Herd {name}: where a year's animals go", "", "heads")
    bars = ax.bar(["start", *changes, "end"], heights, bottom=[0, *levels[:-1], 0], color=colours)
    ax.bar_label(bars, list(map(style.short, heights)), padding=2, fontsize="small")
    ax.tick_params(axis="x", labelsize="small")
    ax.set_ylim(0, 1.1 * np.nan_to_num(levels.max(), nan=1, posinf=1))
    style.as_heads(ax.yaxis)
    return ax


def settling_path(
    cohorts: pl.DataFrame,
    herds: pl.DataFrame,
    diagnostics: pl.DataFrame,
    herd: Label | None = None,
    *,
    initial_herd_structure: Mapping[str, float] = INITIAL_HERD_STRUCTURE,
    ax: Axes | None = None,
) -> Axes:
    """The iteration, the day it stopped, and the exact steady state; from `run`'s tables."""
    stopped, name = rows_of(diagnostics, "herd_id", herd)
    own = [rows_of(table, "herd_id", stopped["herd_id"][0])[0] for table in (cohorts, herds)]
    cohorts, herds = (table.drop(AGES_COLUMNS, strict=False) for table in own)
    cycle = daily_cycle(rates_of(herds_for("exact", cohorts, herds, None)))
    start = Settling(initial_herd_structure=initial_herd_structure).initial_herd_structure
    stop = stopped["days_to_steady_state"][0]
    days, shares = shares_by_day(cycle, start)
    exact = as_shares(cycle, stable_state(cycle).structure)[1][0]
    moving = np.abs(shares - shares[-1]).max(axis=1) > 0.002
    shown = days <= 3 * max(days[moving].max(initial=DAYS_A_YEAR), stop or 0)
    days, shares = days[shown], shares[shown]
    title = f"Herd {name}: the way to the steady state"
    ax = axes(ax, title, "years of iteration (log scale)", "share of the herd (%)")
    for i, label in enumerate(_NAMES[: len(COHORTS)]):
        ax.plot(days / DAYS_A_YEAR, 100 * shares[:, i], label=label, color=_COLOURS[i])
    if not np.isnan(exact[0]):
        ends = np.full(len(exact), 1.3 * days[-1] / DAYS_A_YEAR)
        ax.scatter(ends, 100 * exact, color=_COLOURS[:6], marker="<")
        ax.scatter([], [], color=style.REFERENCE, marker="<", label="exact")
    if stop is not None:
        ax.axvline(stop / DAYS_A_YEAR, color=GIVEN, linestyle=":", label="it stopped here")
    ax.set_xscale("log")
    ax.set_xlim(left=0.03)
    ax.xaxis.set_major_formatter(lambda years, _: f"{years:,g}")
    style.legend(ax)  # Beside the lines' ends, a name would be read as that of the nearest.
    return ax


def elasticities(
    table: pl.DataFrame, herd: Label | None = None, *, of: str = "growth", ax: Axes | None = None
) -> Axes:
    """What drives ``"growth"`` or ``"offtake"``, from the `elasticities` of `analyse`.

    Only the rates that matter most are drawn.
    """
    check_choice("of", of, ["growth", "offtake"])
    rows, name = rows_of(table, "herd_id", herd)
    column = "elasticity" if of == "growth" else "offtake_elasticity"
    need(rows, "parameter", "cohort_short", column)
    return drivers(rows, f"Herd {name}: what drives {of}", of=of, ax=ax)


def drivers(
    rows: pl.DataFrame, title: str, *, of: str = "growth", most: int = 10, ax: Axes | None = None
) -> Axes:
    """The largest elasticities of one herd, or of a group's mean."""
    value = pl.col("elasticity" if of == "growth" else "offtake_elasticity").fill_null(0)
    rows = rows.with_columns(value=value).sort(-value.abs(), maintain_order=True).head(most)
    what = "the herd, each year" if of == "growth" else "the offtake"
    ax = axes(ax, "", f"change in {what} (%)\nif the rate is 1% higher", "")
    places = style.rows_axis(ax, map(words.name_of_rate, rows.to_dicts()))
    ax.barh(places, rows["value"], color=style.by_sign(rows["value"]))
    ax.tick_params(labelsize="small")
    ax.locator_params(axis="x", nbins=4)
    style.zero_line(ax, upright=True)
    style.set_title(ax, title, 30)  # The long names of the rates leave little room.
    return ax


def offtake_curve(
    curves: pl.DataFrame,
    factors: pl.DataFrame,
    herd: Label | None = None,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Growth against female offtake, from `offtake_curves` and `offtake_factors`."""
    found, name = rows_of(factors, "herd_id", herd)
    rows = rows_of(curves, "herd_id", found["herd_id"][0])[0]
    keeping = "share_females_kept" in found
    point = ["share_females_kept" if keeping else "offtake_factor", "growth_rate_herd"]
    need(rows, *point)
    need(found, *point, "status")
    title, label = "offtake", "female offtake, as a multiple of today's"
    if keeping:
        title, label = "the females kept", "share of the weaned females that are kept"
    ax = axes(ax, f"Herd {name}: growth against {title}", label, "growth (% a year)")
    line = pl.concat([rows[point], found[point]]).sort(point[0]).to_numpy() * [1, 100]
    style.zero_line(ax)
    ax.plot(*line.T, color=RESULT)
    if not keeping:
        given = line[np.nanargmin(np.abs(line[:, 0] - 1)), 1]
        ax.plot(1, given, "s", color=style.REFERENCE, label="today")
    label = "meets the target" if found["status"][0] == "ok" else "nearest to the target"
    ax.plot(*(found[point].to_numpy()[0] * [1, 100]), "o", color=GIVEN, label=label)
    style.legend(ax)
    return ax


def projection(cohorts: pl.DataFrame, herd: Label | None = None, *, ax: Axes | None = None) -> Axes:
    """Stock by cohort and year, from the `cohort_projection` of `project`."""
    rows, name = rows_of(cohorts, "herd_id", herd)
    need(rows, "year", "stock_start", "stock_end")
    years = rows.sort("year").partition_by("year")
    stock = np.array(
        [_by_cohort(years[0], "stock_start"), *(_by_cohort(y, "stock_end") for y in years)]
    )
    ax = axes(ax, f"Herd {name}: the years ahead", "start of the year", "heads")
    order = [i for i in map(ALL_COHORTS.index, words.COHORTS) if i < stock.shape[1]]
    starts = years[0]["year"][0] + np.arange(len(stock))
    layers = ax.stackplot(starts, stock.T[order], colors=[_COLOURS[i] for i in order])
    style.legend(ax, [_NAMES[i] for i in reversed(order)], of=layers[::-1], beside=True)
    style.as_years(ax.xaxis)
    style.as_heads(ax.yaxis)
    return ax


def fan_chart(
    trajectories: pl.DataFrame,
    herd: Label | None = None,
    *,
    of: str = "size",
    ax: Axes | None = None,
) -> Axes:
    """The range of ``"size"`` or ``"offtake"``, from the `trajectories` of `simulate`."""
    rows, name = rows_of(trajectories, "herd_id", herd)
    columns = ["year", f"{of}_q05", f"{of}_q50", f"{of}_q95"]
    need(rows, *columns)
    labels = ("end of the year", "heads") if of == "size" else ("year", "heads a year")
    ax = axes(ax, f"Herd {name}: {of} in varying years", *labels)
    years, low, middle, high = rows[columns].to_numpy().T
    style.band(ax, years, low, middle, high, "runs", RESULT if of == "size" else OFFTAKE)
    style.zero_line(ax)
    style.legend(ax)
    return ax


def across_herds(
    table: pl.DataFrame,
    column: str = "growth_rate_herd",
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A column of all herds: a bar for each of a few, or the distribution of many.

    Growth rates and probabilities are in per cent. `label` names the axis.
    """
    need(table, "herd_id", column)
    unit = " (%)" if column.endswith("probability") else ""
    if "growth_rate" in column or column == "offtake_rate":
        unit = " (% a year)"
    values = table[column].cast(pl.Float64).to_numpy() * (100 if unit else 1)
    label = label or style.words(column.removesuffix("_herd")) + unit
    colour = _COLOUR_OF.get(column, RESULT)
    if table.height <= _MOST_BARS:
        ax = axes(ax, "Each herd", label, "herd")
        colours = style.by_sign(values) if "growth_rate" in column else colour
        ax.barh(style.rows_axis(ax, table["herd_id"]), np.nan_to_num(values), color=colours)
        style.zero_line(ax, upright=True)
        return ax
    ax = axes(ax, f"All {table.height:,} herds", label, "herds")
    values = values[np.isfinite(values)]
    if len(values):
        low, lower, upper, high = np.quantile(values, [0.005, 0.25, 0.75, 0.995], method="nearest")
        if upper > lower:  # A long tail must not squeeze most herds into one bar.
            low = max(low, lower - 4 * (upper - lower))
            high = min(high, upper + 4 * (upper - lower))
        spare = 0.5 if high - low <= 1e-9 * abs(high) else 0
        ax.hist(values.clip(low, high), bins=50, range=(low - spare, high + spare), color=colour)
        if np.ptp(values) > high - low:
            ax.set_xlabel(f"{label}\nthe end bars hold all beyond")
    style.as_heads(ax.yaxis)
    return ax


def _by_cohort(rows: pl.DataFrame, column: str) -> Floats:
    need(rows, "cohort_short", column)
    values = dict(zip(rows["cohort_short"], rows[column].cast(pl.Float64).to_numpy(), strict=True))
    stock = [values.get(code, np.nan) for code in COHORTS]
    fattening = ALL_COHORTS[len(COHORTS) :] if values.keys() - set(COHORTS) else ()
    return np.array(stock + [values.get(code, 0) for code in fattening])
