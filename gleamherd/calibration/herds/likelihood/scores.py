"""How the forecast of a `hindcast` did, in figures and in words, for the summary and the report."""

from collections.abc import Sequence
from typing import Any

import polars as pl
from scipy import special

from gleamherd.calibration.herds.drift.words import series_name
from gleamherd.tables.display import counted, rounded

# Errors that differ by less than this share are about the same.
_ALIKE = 0.05
# A 90% band that holds less than the first is too narrow; more than the second, too wide.
_TOO_FEW, _TOO_MANY = 0.8, 0.97
#: With fewer herds or groups, luck decides much of the test.
_MANY_FITS = 20
_MOST_SERIES = 6


def scores(hindcast: pl.DataFrame) -> pl.DataFrame:
    """For each series, with stock and offtake first: the mean errors, and the figures `inside`.

    An error is |ln(forecast / figure)|. Both means are of the same figures.
    """
    errors = {
        name: (pl.col(column) / pl.col("observed")).log().abs()
        for name, column in (("error", "forecast"), ("no_change_error", "no_change"))
    }
    known = pl.all_horizontal(each.is_finite() for each in errors.values())
    found = hindcast.group_by("quantity", "cohort_short", maintain_order=True).agg(
        **{name: each.filter(known).mean() for name, each in errors.items()},
        figures=pl.len(),
        inside=pl.sum("inside"),
    )
    rank = pl.col("quantity").replace_strict({"herd_size": 0, "offtake": 1}, default=2)
    return found.sort(pl.col("cohort_short").is_not_null(), rank, maintain_order=True)


def hindcast_sentences(hindcast: pl.DataFrame, keys: Sequence[str]) -> list[str]:
    """What the test is, how each series did, and what the test cannot show."""
    if hindcast.is_empty():
        return ["The test of the forecast has no result: the fit to the earlier years failed."]
    years, fits = int(hindcast["years_ahead"].to_numpy().max()), hindcast.n_unique(keys)
    lines = [
        f"A test of the forecast: a second fit left out the last {counted(years, 'year')}, and "
        'then forecast them. "No change" repeats the last figure before those.',
        *(f"  {_of_series(row, fits)}" for row in scores(hindcast).head(_MOST_SERIES).to_dicts()),
    ]
    if "herd_size" not in hindcast["quantity"]:
        lines.append("  Stock. It was not counted in those years, and so is not tested.")
    if fits < _MANY_FITS:
        lines.append(
            "The years of one herd go together, so one surprise can decide this test. Take it as "
            "a warning or a comfort, and not as proof."
        )
    return lines


def _of_series(row: dict[str, Any], fits: int) -> str:
    name = series_name(row["quantity"], row["cohort_short"])
    held, said = row["inside"] / row["figures"], ""
    if row["error"] is not None:
        own, plain = row["error"], row["no_change_error"]
        verdict = "better than" if own < plain else "worse than"
        if abs(own - plain) <= _ALIKE * plain:
            verdict = "about as good as"
        said = (
            f' The forecast was {verdict} "no change": {rounded(100 * own, 2)}% off on average, '
            f"against {rounded(100 * plain, 2)}%."
        )
    band = "which is about right"
    if held < _TOO_FEW:
        by_luck = special.bdtr(row["inside"], row["figures"], 0.9) > 0.05
        band = "which is low, but may be bad luck" if by_luck else "so it was too narrow"
    elif held > _TOO_MANY and fits >= _MANY_FITS:
        band = "so it was wider than needed"
    return (
        f"{name[0].upper()}{name[1:]}.{said} The 90% band held {row['inside']:,} of "
        f"{counted(row['figures'], 'figure')} ({held:.0%}), {band}."
    )
