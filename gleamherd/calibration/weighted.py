"""Summaries of a weighted ensemble, whose members are on the first axis."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import QUANTILES, Floats

BINS = 30
#: A prior is narrowed if the posterior has less than this share of its spread.
NARROWED = 0.9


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
            first = (
                distinct[0]
                - unit / 2
                - width * np.ceil(max(distinct[0] - unit / 2 - low, 0) / width)
            )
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
