"""The study's comparisons, on arrays ``(cases, years)``."""

import warnings

import numpy as np
import polars as pl
from scipy import signal, stats

from gleamherd.culling.histories import History
from gleamherd.culling.options import Average
from gleamherd.runtime.arrays import Floats, ratio

_WINDOW = 10
_SMOOTHING = 0.1


def known_mean(values: Floats, axis: int = -1) -> Floats:
    """The mean of those that are not NaN."""
    count = np.asarray((~np.isnan(values)).sum(axis=axis), np.float64)
    return ratio(np.nansum(values, axis=axis), count, otherwise=np.nan)


def mean_with_limits(name: str, values: Floats, resamples: int, seed: int) -> dict[str, Floats]:
    """Each case's mean, and its 95% percentile bootstrap limits."""
    limits = np.full((2, len(values)), np.nan)
    mean = known_mean if np.isnan(values).any() else np.mean

    def of_years(years: Floats, axis: int) -> Floats:
        return np.asarray(mean(np.take(values, years.astype(np.int64), axis=1), axis=-1))

    if values.shape[1] > 1:  # The same years are resampled for all, whichever cases are run.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", stats.DegenerateDataWarning)
            limits[:] = stats.bootstrap(
                (np.arange(values.shape[1]),),
                of_years,
                n_resamples=resamples,
                batch=max(1, 500_000 // values.size),
                vectorized=True,
                method="percentile",
                rng=np.random.default_rng(seed),
            ).confidence_interval
    return {name: known_mean(values), f"{name}_low": limits[0], f"{name}_high": limits[1]}


def pearson_r(one: Floats, other: Floats) -> float:
    """NaN with fewer than three pairs."""
    if len(one) < 3:
        return np.nan
    with np.errstate(invalid="ignore", divide="ignore"):
        return float(np.corrcoef(one, other)[0, 1])


def compare_spread(plain: Floats, adjusted: Floats) -> dict[str, Floats]:
    """Levene's test about the median, and the two variances."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # Too few years, or no spread: null.
        test = stats.levene(plain, adjusted, center="median", axis=1)
        return {
            "levene_f": np.asarray(test.statistic),
            "levene_p": np.asarray(test.pvalue),
            "variance": plain.var(axis=1, ddof=1),
            "adjusted_variance": adjusted.var(axis=1, ddof=1),
        }


def trailing_average(values: Floats, kind: Average) -> Floats:
    """Over ten years. The exponential one starts from the simple mean of the first ten."""
    average = np.full_like(values, np.nan)
    if values.shape[1] >= _WINDOW:
        windows = np.lib.stride_tricks.sliding_window_view(values, _WINDOW, axis=1)
        average[:, _WINDOW - 1 :] = windows.mean(axis=-1)
    if kind == "simple":
        return average
    for year in range(_WINDOW, values.shape[1]):
        average[:, year] = _SMOOTHING * values[:, year] + (1 - _SMOOTHING) * average[:, year - 1]
    return average


def turns(average: Floats) -> pl.Series:
    """The peaks and valleys of each row, as one column."""
    marks = np.zeros(average.shape, np.int64)
    for row, values in zip(marks, average.round(12), strict=True):  # No peak of rounding errors.
        row[signal.find_peaks(values)[0]], row[signal.find_peaks(-values)[0]] = 1, 2
    return pl.Series("turn", [None, "peak", "valley"]).gather(marks.ravel())


def production(history: History) -> dict[str, Floats]:
    """Means over the years."""
    with np.errstate(all="ignore"):
        size = (history.size_start + history.size_end).mean(axis=1) / 2
        offtake = history.offtake.mean(axis=1)
        produced = offtake + (history.size_end - history.size_start).mean(axis=1)
        return {
            "mean_size": size,
            "deaths_heads": history.deaths.mean(axis=1),
            "offtake_heads": offtake,
            "production_heads": produced,
            "offtake_per_head": offtake / size,
            "production_per_head": produced / size,
        }
