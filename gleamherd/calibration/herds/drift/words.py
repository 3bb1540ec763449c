"""A fit's drift in words, for the summary and the report."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from gleamherd.projection.drift.process import STOCK, column_of
from gleamherd.tables.display import cell_text, chance, counted, year_name

# A step is large if it is at least the first; or the second, and likely to be a jump.
_LARGE, _LARGE_JUMP = 0.15, 0.05
_MOST_NAMED = 5
_JUMP = "jump_probability"
WHAT_DRIFT_IS = (
    "Drift is what the rates and the scenario do not explain. The fit follows it, and a forecast "
    "goes on from the last statistics."
)
CAUSES = (
    "A drought, a disease, trade or a new census can cause such a change. The forecast's band "
    "allows for more of them."
)


def large_changes(drift: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The `series`, `change` and `jump_probability` of each: the stock's first, the largest first.

    A series that only stays behind when the stock jumps has not changed. `followed` tells of that.
    """
    others = [n.removesuffix(f"_{_JUMP}") for n in drift.columns if n.endswith(f"_{_JUMP}")]
    stock, parts = pl.col("change").log1p(), []
    for series in STOCK, *(name for name in others if f"{name}_change" in drift):
        change, jump = (pl.col(column_of(series, name)) for name in ("change", _JUMP))
        followed = pl.lit(None, pl.Boolean)
        is_large = change.abs() >= pl.when(jump > 0.5).then(_LARGE_JUMP).otherwise(_LARGE)
        if series != STOCK:
            is_large &= (change.log1p() + stock).abs() > change.log1p().abs() / 2
        elif "offtake_change" in drift:
            followed = (pl.col("offtake_change").log1p() + stock) / stock > 0.5
        columns = {"series": pl.lit(series), "change": change, _JUMP: jump, "followed": followed}
        parts.append(drift.filter(is_large).select(pl.selectors.by_name(keys), "year", **columns))
    size = pl.col("change").log1p().abs()
    return pl.concat(parts).sort(pl.col("series") != STOCK, -size, maintain_order=True)


def doubtful_changes(drift: pl.DataFrame, key: str) -> pl.DataFrame:
    """The `large_changes` that may be mistakes: the stock's last, and the very largest."""
    last = drift.group_by(key).agg(last_year=pl.max("year"))
    large = large_changes(drift, [key]).join(last, on=key, maintain_order="left")
    at_last = (pl.col("series") == STOCK) & (pl.col("year") == pl.col("last_year"))
    change = pl.col("change")
    return large.filter((at_last & (change.abs() >= _LARGE)) | ~change.is_between(-0.5, 1))


def first_named(large: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """The first few `large_changes`. Those of one herd or group are told in their order."""
    named = large.head(_MOST_NAMED)
    return named.sort("year", maintain_order=True) if named.n_unique(keys) == 1 else named


def change_in_words(row: dict[str, Any], keys: Sequence[str]) -> str:
    """A row of `large_changes`."""
    whose = ", ".join(cell_text(str(row[key]), "") for key in keys)
    year, before = year_name(row["year"]), year_name(row["year"] - 1)
    verb, side = ("rose", "above") if row["change"] > 0 else ("fell", "below")
    moved = f"{verb} {abs(row['change']):.0%} {side} what was expected"
    quantity, _, cohort = row["series"].partition(".")
    what = f"from the start of {before} to the start of {year}, the stock {moved}"
    if quantity == STOCK and cohort:
        what = f"from the start of {before} to the start of {year}, the share of {cohort} {moved}"
    elif quantity != STOCK:
        name = f"{quantity_name(quantity)} of {cohort}" if cohort else quantity_name(quantity)
        what = f"from {before} to {year}, the {name} for each head {moved}"
    text = f"{whose}: {what} (chance of a jump: {chance(row[_JUMP])})."
    if row["followed"] is False:
        text += " The offtake did not follow, as when a census corrects the count."
    return text


def quantity_name(quantity: str) -> str:
    """Such as "stock", or "milk production mass"."""
    return "stock" if quantity == STOCK else quantity.removesuffix("_cohort").replace("_", " ")


def drift_sentences(drift: pl.DataFrame, keys: Sequence[str], fits: int) -> list[str]:
    """What drift is, and its largest changes."""
    count, noun = drift.n_unique(keys), "herd" if keys == ["herd_id"] else "group"
    first = WHAT_DRIFT_IS
    if count < fits:
        first = (
            f"{count:,} of the {fits:,} {noun}s {'has' if count == 1 else 'have'} drift. {first}"
        )
    large = large_changes(drift, keys)
    if large.is_empty():
        return [f"{first} It has no large change from one year to the next."]
    named = first_named(large, keys)
    lines = [f"  {change_in_words(row, keys)}" for row in named.iter_rows(named=True)]
    if more := large.height - named.height:
        lines.append(f"  The table drift has {counted(more, 'more large change')}.")
    return [f"{first} These large changes are not explained:", *lines, CAUSES]
