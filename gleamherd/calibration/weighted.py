"""Summaries of a weighted ensemble, whose members are on the first axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import QUANTILES, Floats

BINS = 30
#: A prior is narrowed if the posterior has less than this share of its spread.
NARROWED = 0.9
#: For a row of `posterior`: whether the targets have neither narrowed its prior nor moved it.
VAGUE = ~pl.col("narrowed") & ((pl.col("mean") - pl.col("prior_mean")).abs() <= pl.col("prior_sd"))


def quantiles(values: Any, weights: Floats, prefix: str = "") -> dict[str, Floats]:
    """The 5%, 50% and 95% quantiles."""
    chances = list(QUANTILES.values())
    found = np.quantile(values, chances, axis=0, weights=weights, method="inverted_cdf")
    return {
        prefix + name: each.astype(np.float64) for name, each in zip(QUANTILES, found, strict=True)
    }


def summarised(values: Any, weights: Floats) -> dict[str, Floats]:
    """The mean, and the `quantiles`."""
    return {"mean": np.average(values, axis=0, weights=weights), **quantiles(values, weights)}


def effective_size(weights: Floats) -> float:
    """How many samples of equal weight would tell as much."""
    return float(weights.sum() ** 2 / (weights**2).sum())


def beside_priors(posterior: pl.DataFrame, ranges: Floats) -> pl.DataFrame:
    """With the columns that `Prior.ranges` gives, which are ``(rows, 2, 2)``."""
    median = posterior["q50"].to_numpy()
    inside = np.isclose(median, median.clip(*ranges[:, 1].T), rtol=1e-6, atol=0)
    return posterior.with_columns(
        prior_q05=ranges[:, 0, 0], prior_q95=ranges[:, 0, 1], outside_prior=~inside
    )


def histograms(
    kind: str, name: str, groups: Mapping[str, tuple[Floats, Floats | None]]
) -> pl.DataFrame:
    """The share of each group of values and weights in the same bins. Far outliers are in none."""
    ends = np.array([np.quantile(values, [0.002, 0.998]) for values, _ in groups.values()])
    low, high = ends.min(), ends.max()
    edges = np.linspace(low, high, BINS + 1) if high > low else np.array([low - 0.5, low + 0.5])
    distinct = np.unique(next(iter(groups.values()))[0])
    if 1 < len(distinct) <= 5 * BINS:  # Bins of rounded values must each hold as many of them.
        unit = np.diff(distinct).min()
        width = unit * np.ceil((high - low) / unit / BINS)
        if width > 0:
            start = distinct[0] - unit / 2
            first = start - width * np.ceil(max(start - low, 0) / width)
            edges = first + width * np.arange(np.floor((high - first) / width) + 2)
    bins = pl.DataFrame(
        {"kind": kind, "name": name, "group": "", "low": edges[:-1], "high": edges[1:]}
    )
    return pl.concat(rebinned(bins, group, *each) for group, each in groups.items())


def rebinned(
    bins: pl.DataFrame, group: str, values: Floats, weights: Floats | None
) -> pl.DataFrame:
    """The rows of one histogram, for another group."""
    edges = np.append(bins["low"], bins["high"][-1])
    total = len(values) if weights is None else weights.sum()
    share = np.histogram(values, edges, weights=weights)[0].clip(0) / total
    return bins.with_columns(group=pl.lit(group), share=share)
