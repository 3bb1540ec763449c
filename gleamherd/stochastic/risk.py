"""What replicates say: their means and quantiles, and the risk of decline."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl
from scipy.special import stdtrit

from gleamherd.runtime.arrays import QUANTILES, Floats, nan_where, ratio

_SMALL_HERD = 1000


def summarised(paths: Mapping[str, Floats]) -> dict[str, Floats]:
    """Means and quantiles ``(herds, years)`` of arrays ``(herds, replicates, years)``."""
    columns = {}
    with np.errstate(over="ignore", invalid="ignore"):
        for name, each in paths.items():
            values = np.sort(np.ascontiguousarray(each.mT))
            columns[f"{name}_mean"] = values.mean(axis=-1)
            columns |= {f"{name}_{q}": _quantile(values, at) for q, at in QUANTILES.items()}
    return columns


def _quantile(ordered: Floats, at: float) -> Floats:
    """As ``numpy.quantile``, which would order them again. NaN sorts last."""
    below, part = divmod(at * (ordered.shape[-1] - 1), 1)
    low, high = ordered[..., int(below)], ordered[..., int(below) + (part > 0)]
    between = low + (high - low) * part if part < 0.5 else high - (high - low) * (1 - part)
    return np.where(np.isnan(ordered[..., -1]), np.nan, between)


def usual_ending(facts: Mapping[str, Any]) -> str:
    """That of the columns that stand for all runs. With drift, a few runs can carry the mean."""
    return "_q50" if facts.get("drift") else "_mean"


def may_die_out(chances: pl.DataFrame, last_sizes: pl.Series) -> bool:
    """Whether it is worth telling that chance: some run dies out, or some herd ends small."""
    return bool((chances["extinction_probability"] > 0).any() or (last_sizes < _SMALL_HERD).any())


def risk(paths: Mapping[str, Floats], threshold: Floats) -> dict[str, Floats]:
    """The stochastic growth rate with its interval, and the chances of decline and extinction."""
    size, females = paths["size"], paths["females"]
    with np.errstate(all="ignore"):
        log_growth = np.log(females[:, :, -1] / females[:, :, 0]) / (size.shape[2] - 1)
        kept = np.isfinite(log_growth)
        count = kept.sum(axis=1).astype(np.float64)
        mean = ratio(np.where(kept, log_growth, 0).sum(axis=1), count, otherwise=np.nan)
        squares = np.where(kept, log_growth - mean[:, None], 0) ** 2
        reach = stdtrit(count - 1, 0.975) * np.sqrt(squares.sum(axis=1) / (count * (count - 1)))
        started = np.isfinite(size[:, :, 0].sum(axis=1))
        # Runs that overflow are the fastest, so the others would give too low a growth.
        overflowed = ~np.isfinite(size).all(axis=(1, 2)) & started
        mean[overflowed], unknown = np.nan, overflowed | ~started

        def chance_below(values: Floats, limit: Floats | float) -> Floats:
            return nan_where(unknown, np.any(values[:, :, 1:] < limit, axis=2).mean(axis=1))

        return {
            "stochastic_growth_rate": np.expm1(mean),
            "stochastic_growth_rate_low": np.expm1(mean - reach),
            "stochastic_growth_rate_high": np.expm1(mean + reach),
            "runs_left_out": nan_where(unknown, (~kept).mean(axis=1)),
            "threshold_size": threshold,
            "decline_probability": chance_below(size, threshold[:, None, None]),
            "extinction_probability": chance_below(females, 1),
            "adjusted_share": (~np.isnan(paths["offtake_factor"][:, :, 1:])).mean(axis=(1, 2)),
            "overflowed": overflowed,
        }
