"""The drift that goes with the fitted tables, and the tables `drift` and `drift_draws`."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import polars as pl

from gleamherd.calibration.herds.drift.figures import Paths, drift_factors
from gleamherd.calibration.herds.likelihood.sampling import Sampled
from gleamherd.projection.drift.process import LASTING, PERSISTENCE, STOCK, TREND, Levels, column_of
from gleamherd.projection.options import YEARS_AFTER_A_FIT
from gleamherd.runtime.arrays import Floats, nan_where
from gleamherd.tables.building import labelled, number_columns

# More digits would double the largest table, and tell nothing.
_DIGITS = 7


@dataclass(frozen=True)
class MiddlePath:
    """The mean of the paths that lead from each unit's `best` rates to its figures.

    Attributes:
        predicted: The kinds at those rates.
    """

    best: Floats
    predicted: Floats
    levels: Levels
    trends: Floats

    @classmethod
    def of(cls, sampled: Sampled, best: Floats) -> Self:
        """From ``(units, parameters)``."""
        predicted = sampled.predict_each(best[..., None])
        paths = sampled.paths(np.repeat(predicted, len(sampled.kept), axis=0))
        means = _by_unit({**paths.drift.levels, TREND: paths.trends}, len(best))
        trends = means.pop(TREND)
        return cls(best, predicted, means, trends)

    def of_figures(self, sampled: Sampled) -> dict[str, Floats]:
        """For the table `fit`, as ``(units, kinds)``."""
        assert sampled.figures is not None
        return {
            "drift": drift_factors(sampled.units.kinds, self.levels),
            "miss_of_rates": sampled.figures.misses_of_rates(self.predicted, self.levels[STOCK]),
        }

    def table(
        self, sampled: Sampled, drawn: Paths, of_unit: pl.DataFrame, first_year: int
    ) -> pl.DataFrame:
        """`DriftTable`, with the jumps of the `drawn` paths."""
        columns = {}
        for name, chance in _by_unit(drawn.jumps, len(self.best)).items():
            steps = np.diff(self.levels[name], prepend=np.nan)
            columns[column_of(name)] = np.exp(self.levels[name])
            columns[column_of(name, "change")] = nan_where(np.isnan(chance), np.expm1(steps))
            columns[column_of(name, "jump_probability")] = chance
            if name == STOCK:
                columns |= {TREND: self.trends, LASTING: self._lasting(sampled, drawn)}
        years = pl.DataFrame({"year": np.arange(self.trends.shape[1]) + first_year})
        return labelled(columns, of_unit, years).drop_nulls(column_of(STOCK))

    def _lasting(self, sampled: Sampled, drawn: Paths) -> Floats:
        """In each last year: the yearly step that takes this path to the median of the draws.

        Growth is not straight in the rates, so mean rates often grow faster than most draws.
        """
        assert sampled.figures is not None
        years, (replicates, rows) = YEARS_AFTER_A_FIT, sampled.futures()
        anew = replace(drawn.drift, levels={STOCK: np.zeros((len(drawn.trends), 1))}).take(rows)
        ahead = anew.carried_on(years + 1, sampled.keys, replicates)[STOCK][:, -1]
        ahead += years * sampled.growth(sampled.values[..., sampled.kept]).ravel()[rows]
        last = np.arange(len(self.best)), sampled.figures.design.last
        own = self.trends[last] * (PERSISTENCE ** np.arange(1, years + 1)).sum()
        own += years * sampled.growth(self.best[..., None])[:, 0]
        found = np.full(self.trends.shape, np.nan)
        found[last] = np.nan_to_num(np.median(ahead.reshape(len(own), -1), axis=1) - own) / years
        return found


def draws_table(drawn: Paths, samples: pl.DataFrame, first_year: int) -> pl.DataFrame:
    """`DriftDraws`, for the kept `samples`."""
    columns = number_columns(drawn.drift.columns(first_year))
    return samples.hstack(pl.DataFrame(columns).select(pl.all().round_sig_figs(_DIGITS)))


def _by_unit(by_draw: Mapping[str, Floats], units: int) -> Levels:
    """The means of arrays that have each unit's draws in turn."""
    return {n: each.reshape(units, -1, each.shape[1]).mean(axis=1) for n, each in by_draw.items()}
