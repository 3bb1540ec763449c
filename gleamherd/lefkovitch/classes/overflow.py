"""Saying where a result is missing because it is larger than a float can hold."""

import numpy as np
import polars as pl

from gleamherd.errors import SteadyStateWarning, warn
from gleamherd.lefkovitch.classes.naming import name_herds
from gleamherd.runtime.arrays import Floats

PAST_ALL_NUMBERS = "past the largest number that can be counted (overflow)"


def warn_of_overflow(long_run: pl.DataFrame, summary: pl.DataFrame | None = None) -> None:
    """Name the herds whose yearly growth, in `growth` or `cycle`, or whose projection overflows."""
    cases = {"yearly growth": long_run.filter(pl.col("growth_rate_herd").is_null())}
    if summary is not None:
        cases["projection"] = summary.filter(status="overflow")
    for what, rows in cases.items():
        if rows.height:
            way_out = ", or project fewer years" if what == "projection" else ""
            message = (
                f"The {what} of {name_herds(rows['herd_id'])} goes {PAST_ALL_NUMBERS}, so some "
                f"results are empty. Check the births and --steps-per-year{way_out}."
            )
            warn(message, SteadyStateWarning)


def warn_of_infinite_stock(stocks: Floats) -> None:
    """For the stocks ``(..., steps + 1, classes)`` of bare matrices."""
    lost = ~np.isfinite(stocks).all(axis=-1).reshape(-1, stocks.shape[-2])
    if lost.any():
        which = f" in {lost.any(axis=1).sum():,} of {len(lost):,} projections"
        message = (
            f"The stock grows {PAST_ALL_NUMBERS}{which if len(lost) > 1 else ''}, first in step "
            f"{lost.any(axis=0).argmax():,}. From there it is inf or NaN."
        )
        warn(message, SteadyStateWarning)
