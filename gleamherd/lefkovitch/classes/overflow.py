"""Saying where a result is missing because it is larger than a float can hold."""

import numpy as np
import polars as pl

from gleamherd.errors import SteadyStateWarning, warn
from gleamherd.runtime.arrays import Floats

PAST_ALL_NUMBERS = "past the largest number that can be counted (overflow)"


def warn_of_overflow(long_run: pl.DataFrame, summary: pl.DataFrame | None = None) -> None:
    """Name the herds whose yearly growth, in `growth` or `cycle`, or whose projection overflows."""
    cases = {"yearly growth": long_run.filter(pl.col("growth_rate_herd").is_null())}
    if summary is not None:
        cases["projection"] = summary.filter(status="overflow")
    for what, rows in cases.items():
        if count := rows["herd_id"].n_unique():
            message = (
                f"The {what} of herd {rows['herd_id'][0]!s:.60}"
                f"{f' and {count - 1:,} more' * (count > 1)} goes {PAST_ALL_NUMBERS}, so some "
                "results are empty. Check the births and --steps-per-year"
                f"{', or project fewer years' * (what == 'projection')}."
            )
            warn(message, SteadyStateWarning)


def warn_of_infinite_stock(stocks: Floats) -> None:
    """For the stocks ``(..., steps + 1, classes)`` of bare matrices."""
    lost = ~np.isfinite(stocks).all(axis=-1).reshape(-1, stocks.shape[-2])
    if lost.any():
        which = f" in {lost.any(axis=1).sum():,} of {len(lost):,} projections" * (len(lost) > 1)
        message = (
            f"The stock grows {PAST_ALL_NUMBERS}{which}, first in step "
            f"{lost.any(axis=0).argmax():,}. From there it is inf or NaN."
        )
        warn(message, SteadyStateWarning)
