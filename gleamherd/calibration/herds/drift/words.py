"""A fit's drift in words, for the summary and the report."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from gleamherd.projection.drift.process import SERIES, STOCK, column_of
from gleamherd.tables.display import cell_text, chance, rounded, year_name

# A step is large if it is at least the first; or the second, and likely to be a jump.
_LARGE, _LARGE_JUMP = 0.15, 0.05
_MOST_NAMED = 5
_JUMP = "jump_probability"
WHAT_DRIFT_IS = (
    "Drift is what the rates and the scenario do not explain. The fit follows it, and a forecast "
    "goes on from the last statistics."
)
CAUSES = (
    "A drought, a disease, trade or a new census can cause such a change. The year of a census "
    "belongs in census_years, under [herds]. For any other year, a part of the step counts as "
    "growth, and the forecast's band allows for more such steps."
)


def large_changes(drift: pl.DataFrame, fit: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The pairs of figures between which drift is large: the stock's first, the largest first.

    Each has its `series`, its `year` and `figure`, and the `year_before` and `figure_before`. Its
    `change` is of those two figures, against that of the rates. `followed` is false for a change
    of the stock that the offtake does not show.
    """

    def step(logarithm: pl.Expr) -> pl.Expr:
        return logarithm.diff().over(keys)

    def is_large(logarithm: pl.Expr) -> pl.Expr:
        least = pl.when(pl.col(_JUMP) > 0.5).then(_LARGE_JUMP).otherwise(_LARGE)
        return (step(logarithm).exp() - 1).abs() >= least

    figures = fit.select(*keys, "year", "without_drift", figure="target_low", series=SERIES)
    figures = figures.with_columns(has_stock=(pl.col("series") == STOCK).any().over(keys))
    stock, parts = pl.col(column_of(STOCK)).log(), []
    for series in sorted({STOCK, *figures["series"]}):
        if column_of(series, _JUMP) not in drift:
            continue
        # The years between two figures may each have been the jump.
        calm = (-pl.col(column_of(series, _JUMP)).fill_null(0).clip(0, 1 - 1e-9)).log1p()
        rows = drift.with_columns(calm=calm.cum_sum().over(keys)).join(
            figures.filter(series=series), on=[*keys, "year"], maintain_order="left"
        )
        rows = rows.with_columns((1 - step(pl.col("calm")).exp()).alias(_JUMP))
        large, followed = is_large(stock), pl.lit(None, pl.Boolean)
        if series != STOCK:  # Not where it only follows the stock, or only stays behind.
            own = pl.col(column_of(series)).log()
            large = is_large(stock + own) & (is_large(own) | ~pl.col("has_stock"))
        elif column_of("offtake") in drift:
            followed = step(stock + pl.col(column_of("offtake")).log()) / step(stock) > 0.5
        rows = rows.select(
            *keys,
            "series",
            "year",
            "figure",
            _JUMP,
            pl.col("year", "figure").shift().over(keys).name.suffix("_before"),
            change=step((pl.col("figure") / pl.col("without_drift")).log()).exp() - 1,
            is_last=pl.col("year") == pl.max("year").over(keys),
            followed=followed,
            is_large=large,
        )
        parts.append(rows.filter("is_large"))
    size = pl.col("change").log1p().abs()
    return pl.concat(parts).sort(pl.col("series") != STOCK, -size, maintain_order=True)


def doubtful_changes(large: pl.DataFrame) -> pl.DataFrame:
    """The `large_changes` that may be mistakes: the stock's last year, and the very largest."""
    change, in_one_year = pl.col("change"), pl.col("year") - pl.col("year_before") == 1
    at_last = (pl.col("series") == STOCK) & pl.col("is_last") & in_one_year
    return large.filter((at_last & (change.abs() >= _LARGE)) | ~change.is_between(-0.5, 1))


def first_named(large: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The first few `large_changes`. Those of one herd or group are told in their order."""
    named = large.head(_MOST_NAMED)
    return named.sort("year", maintain_order=True) if named.n_unique(keys) == 1 else named


def change_in_words(row: dict[str, Any], keys: Sequence[str]) -> str:
    """A row of `large_changes`."""
    whose = ", ".join(cell_text(str(row[key]), "") for key in keys)
    before, after = (
        f"{rounded(row[f'figure{end}'], 4)} in {year_name(row[f'year{end}'])}"
        for end in ("_before", "")
    )
    text = (
        f"{whose}: the {series_name(row['series'])} went from {before} to {after}. That is "
        f"{abs(row['change']):.0%} {'more' if row['change'] > 0 else 'less'} than expected "
        f"(chance of a jump: {chance(row[_JUMP])})."
    )
    if row["followed"] is False:
        text += " The offtake did not follow, as when a census corrects the count."
    return text


def series_name(quantity: str, cohort: str | None = None) -> str:
    """Such as "stock of FA", or "milk production mass". `quantity` may have the cohort in it."""
    quantity, _, own = quantity.partition(".")
    name = "stock" if quantity == STOCK else quantity.removesuffix("_cohort").replace("_", " ")
    return " of ".join(filter(None, [name, cohort or own]))


def drift_sentences(drift: pl.DataFrame, fit: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """What drift is, and its largest changes."""
    count, noun = drift.n_unique(keys), "herd" if keys == ["herd_id"] else "group"
    first, fits = WHAT_DRIFT_IS, fit.n_unique(keys)
    if count < fits:
        first = (
            f"{count:,} of the {fits:,} {noun}s {'has' if count == 1 else 'have'} drift. {first}"
        )
    large = large_changes(drift, fit, keys)
    if large.is_empty():
        return [f"{first} It has no large change from one figure to the next."]
    named = first_named(large, keys)
    lines = [f"  {change_in_words(row, keys)}" for row in named.iter_rows(named=True)]
    if more := large.height - named.height:
        lines.append(f"  And {more:,} more. The table drift has each year's change.")
    return [f"{first} These large changes are not explained:", *lines, CAUSES]
