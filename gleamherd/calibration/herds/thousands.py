"""Statistics that seem to be in another unit: thousands of heads, or tonnes for kg."""

import numpy as np
import polars as pl

from gleamherd.calibration.herds.survey import UNIT, Survey
from gleamherd.calibration.listing import first_few
from gleamherd.calibration.schemas import FRACTIONS, OF_HEADS
from gleamherd.errors import CalibrationWarning, warn
from gleamherd.tables.display import rounded

# In powers of ten, so from 200 to 5,000 times: the tables themselves may well be off fivefold.
_NEAR = 0.7


def off_by_thousands(fit: pl.DataFrame) -> pl.DataFrame:
    """The rows of `fit` that are about 1,000 or a million times off, with what they are off from.

    A wide prior can absorb such a factor, so they are held against the tables `before` the fit too.
    """
    target = pl.mean_horizontal("target_low", "target_high")
    if "without_drift" in fit:  # Drift can absorb any factor.
        fit = fit.with_columns(fitted="without_drift")
    rows = fit.with_columns(target=target).filter(
        ~pl.col("quantity").is_in(FRACTIONS), pl.col("target") > 0
    )
    found = []
    for name in "before", "fitted":
        off = (pl.col("target") / pl.col(name)).log10()
        near = ((off.abs() - 3).abs() < _NEAR) | ((off.abs() - 6).abs() < _NEAR)
        # A wrong growth also comes to such a factor, but only little by little.
        sudden = off.diff().fill_null(np.inf).abs() > 3 - 2 * _NEAR
        starts = (near & sudden).any().over(UNIT, "quantity", "cohort_short")
        own = rows.filter(pl.col(name) > 0).sort("year", maintain_order=True).filter(near, starts)
        found.append(own.with_columns(expected=name, against=pl.lit(name)))
    # One such statistic drags the fit away from all the sound ones.
    found[1] = found[1].join(found[0], on=UNIT, how="anti", maintain_order="left")
    return pl.concat(found).sort(UNIT, maintain_order=True)


def warn_of_thousands(survey: Survey, off: pl.DataFrame) -> None:
    """Name the first of `off_by_thousands` in the first few herds or groups."""
    first = off.unique(UNIT, keep="first", maintain_order=True)
    if first.is_empty():
        return
    cases = (
        f"{survey.named(row[UNIT])}: {row['metric']} is {rounded(row['target'])}, but "
        f"{'your tables give' if row['against'] == 'before' else 'the fit gives'} "
        f"{rounded(row['expected'])}"
        for row in first.iter_rows(named=True)
    )
    of_heads, units = off["quantity"].is_in(OF_HEADS), []
    if of_heads.any():
        units.append("animals in heads, not in thousands of heads")
    if not of_heads.all():
        units.append("products in kg, not in tonnes or grams")
    factor = (off["target"] / off["expected"]).log10().abs()[0]
    message = (
        f"Some statistics seem to be in another unit: {off.height:,} "
        f"{'is' if off.height == 1 else 'are'} off by a factor of about "
        f"{'1,000' if factor < 4.5 else 'a million'} ({first_few(cases, first.height, most=3)}). "
        f"In the statistics and in the tables, give {', and '.join(units)}."
    )
    warn(message, CalibrationWarning)
