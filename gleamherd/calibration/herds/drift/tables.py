"""The tables `drift` and `drift_draws`, of some herds or groups."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from gleamherd.calibration.herds.drift.figures import Paths
from gleamherd.projection.drift.process import STOCK, TREND, Levels, column_of
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.building import labelled, number_columns

# More digits would double the largest table, and tell nothing.
_DIGITS = 7


def means_by_unit(by_draw: Mapping[str, Floats], units: int) -> Levels:
    """Of arrays that have each unit's draws in turn."""
    return {n: each.reshape(units, -1, each.shape[1]).mean(axis=1) for n, each in by_draw.items()}


def drift_table(
    middle: Paths, drawn: Paths, of_unit: pl.DataFrame, first_year: int
) -> pl.DataFrame:
    """The mean of the paths that go with the fitted tables, and the jumps of the `drawn` ones."""
    levels = means_by_unit({**middle.drift.levels, TREND: middle.trends}, of_unit.height)
    columns = {}
    for name, chance in means_by_unit(drawn.jumps, of_unit.height).items():
        steps = np.diff(levels[name], prepend=np.nan)
        columns[column_of(name)] = np.exp(levels[name])
        columns[column_of(name, "change")] = np.where(np.isnan(chance), np.nan, np.expm1(steps))
        columns[column_of(name, "jump_probability")] = chance
        if name == STOCK:
            columns[TREND] = levels[TREND]
    years = pl.DataFrame({"year": np.arange(levels[STOCK].shape[1]) + first_year})
    return labelled(columns, of_unit, years).drop_nulls(column_of(STOCK))


def draws_table(drawn: Paths, samples: pl.DataFrame, first_year: int) -> pl.DataFrame:
    """A row for each of the kept `samples`."""
    columns = number_columns(drawn.drift.columns(first_year))
    return samples.hstack(pl.DataFrame(columns).select(pl.all().round_sig_figs(_DIGITS)))
