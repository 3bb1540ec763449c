"""Making result tables from arrays."""

from collections.abc import Mapping
from functools import reduce

import numpy as np
import polars as pl

from gleamherd.runtime.arrays import Floats
from gleamherd.tables.direct import with_series


def number_column(name: str, values: Floats) -> pl.Series:
    """An array as a result column, with null for what has no finite value."""
    values = np.ravel(values)
    if (finite := np.isfinite(values)).all():
        return pl.Series(name, values)
    return pl.Series(name, np.where(finite, values, np.nan), nan_to_null=True)


def number_columns(arrays: Mapping[str, Floats]) -> list[pl.Series]:
    """`number_column` of each."""
    return [number_column(name, values) for name, values in arrays.items()]


def crossed(*labels: pl.DataFrame) -> pl.DataFrame:
    """A row for each cell of an array whose axes have these labels, in the order of `ravel`."""
    return reduce(lambda a, b: a.join(b, how="cross", maintain_order="left_right"), labels)


def labelled(arrays: Mapping[str, Floats], *labels: pl.DataFrame) -> pl.DataFrame:
    """A table of arrays whose axes have these labels."""
    return with_series(crossed(*labels), number_columns(arrays))
