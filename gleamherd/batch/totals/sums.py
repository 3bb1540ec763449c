"""Sums over groups of herds.

A sum is kept with its rounding error, in two floats. So it is the same in whatever order the herds
are added, and the parts need not wait for each other.
"""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.batch.groups import (
    EVERY_HERD,
    numbered,
)
from gleamherd.runtime.arrays import Bools, Floats, Ints, dense
from gleamherd.runtime.jit import kernel
from gleamherd.tables.building import crossed

#: The last columns of `PartSums.counts`.
HERDS, LEFT_OUT = -2, -1


class PartSums(NamedTuple):
    """The sums of some herds.

    Attributes:
        shapes: That of each quantity in one group.
        sums: ``(groups, the cells of all quantities, 2)``. The last axis is a sum and its error.
        counts: For each group, the herds in each quantity; then in all; then those left out.
    """

    keys: pl.DataFrame
    shapes: dict[str, tuple[int, ...]]
    sums: Floats
    counts: Ints

    @property
    def bytes_of_group(self) -> int:
        """The room that one group's sums take."""
        return self.sums.itemsize * math.prod(self.sums.shape[1:])


#: A sum whose name starts with _ is not shown. This links it to the result that it is a part of.
PART_OF = " for "


class Sums(NamedTuple):
    """The whole sums of some groups, by name: ``(groups, ...)``, and NaN for a sum of no herd.

    Attributes:
        keys: The groups' columns; none for the one group of all herds.
        counts: `herds`, `herds_lacking`, and a count for each quantity that lacks more herds.
    """

    keys: pl.DataFrame
    values: dict[str, Floats]
    counts: pl.DataFrame

    def table(self, columns: list[pl.Series], *each: pl.DataFrame) -> pl.DataFrame:
        """A row for each group and each of the `crossed` rows of `each`."""
        rows = crossed(pl.int_range(self.counts.height, eager=True).to_frame(EVERY_HERD), *each)
        group, counts = rows[EVERY_HERD], self.counts[rows[EVERY_HERD]]
        keys = [cells.gather(group) for cells in self.keys]
        return pl.DataFrame([*keys, *rows.drop(EVERY_HERD), *columns, *counts])

    def ending_with(self, columns: list[pl.Series]) -> "Sums":
        """The same, whose tables end with these figures of each whole group."""
        return self._replace(counts=self.counts.with_columns(columns))


def sum_groups(keys: pl.DataFrame, values: Mapping[str, Floats], has_results: Bools) -> PartSums:
    """Add up arrays ``(herds, ...)``. A herd with a gap is left out of that sum."""
    distinct, place = numbered(keys)
    group, shapes = np.array(place), {name: each.shape[1:] for name, each in values.items()}
    starts = starts_of(shapes)
    sums = np.zeros((distinct.height, starts[-1], 2))
    counts = np.zeros((distinct.height, len(values) + 2), np.int64)
    for i, each in enumerate(values.values()):
        each = dense(each).reshape(len(group), -1)
        counted = has_results & np.isfinite(each).all(axis=1)
        add_rows(sums, starts[i], np.where(counted, group, -1), each)
        counts[:, i] = np.bincount(group[counted], minlength=distinct.height)
    for column, herds in (HERDS, has_results), (LEFT_OUT, ~has_results):
        counts[:, column] = np.bincount(group[herds], minlength=distinct.height)
    return PartSums(distinct, shapes, sums, counts)


def starts_of(shapes: Mapping[str, tuple[int, ...]]) -> list[int]:
    """Where each quantity's cells start among a group's sums; and their end."""
    return [0, *accumulate(map(math.prod, shapes.values()))]


@kernel
def add_rows(sums: Floats, start: int, groups: Ints, values: Floats) -> None:
    """Knuth's two-sum. A row whose group is negative is passed over."""
    for row in range(len(groups)):
        if groups[row] >= 0:
            cells = sums[groups[row], start:]
            for cell in range(values.shape[1]):
                before, value = cells[cell, 0], values[row, cell]
                after = before + value
                taken = after - before
                cells[cell, 0] = after
                cells[cell, 1] += (before - (after - taken)) + (value - taken)
