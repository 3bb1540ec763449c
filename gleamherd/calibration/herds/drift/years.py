"""Which herds or groups have drift, and the figures that it cannot take."""

from collections.abc import Sequence

import polars as pl

from gleamherd.calibration.listing import first_few
from gleamherd.calibration.schemas import FRACTIONS
from gleamherd.errors import CalibrationWarning, warn
from gleamherd.tables.display import counted
from gleamherd.tables.source import LINE, Origin

LEAST_YEARS = 5
#: For each observation, whether its herd or group has drift.
DRIFTS = "__gleamherd_drifts"
#: Whether an observation has what the likelihood needs.
HAS_ERROR = (pl.col("sd") > 0).fill_null(False) & pl.col("value").is_not_null()


def has_enough_years(*among: pl.Expr) -> pl.Expr:
    """Over the observations of one herd or group, or those of them that are `among` some."""
    counts = pl.col("quantity").is_in(["herd_size", "offtake"]) & (pl.col("value") > 0)
    return pl.col("year").filter(counts, *among).n_unique() >= LEAST_YEARS


def with_drift(rows: pl.DataFrame, whose: Sequence[pl.Series]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The observations with `DRIFTS`, and those that are left out since they have no logarithm.

    If some observation has no error, samples will be selected, and so nothing drifts.
    """
    enough = rows.hstack(list(whose)).select(has_enough_years().over([w.name for w in whose]))
    rows = rows.with_columns(enough.to_series().alias(DRIFTS))
    lost = pl.col(DRIFTS) & ~pl.col("quantity").is_in(FRACTIONS) & (pl.col("value") <= 0)
    lost = lost.fill_null(False)
    if rows.filter(~lost, ~HAS_ERROR).height:
        return rows.with_columns(pl.lit(False).alias(DRIFTS)), rows.clear()
    return rows.filter(~lost), rows.filter(lost)


def warn_of_left_out(rows: pl.DataFrame, origin: Origin) -> None:
    """Of the figures that `with_drift` leaves out."""
    cases = (
        f"{origin.within(line)}: {quantity} is {value:,.10g} in {year}"
        for line, quantity, value, year in rows[LINE, "quantity", "value", "year"].iter_rows()
    )
    if rows.height:
        warn(
            f"The fit leaves out {counted(rows.height, 'figure')} of 0 or less in {origin.name} "
            f"({first_few(cases, rows.height, most=3)}). Drift works with ratios, and so with "
            "logarithms, which such a figure does not have. To fit them too, give each an sd, and "
            "write drift = false in the model file.",
            CalibrationWarning,
        )
