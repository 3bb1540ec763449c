"""Sums over groups of herds, gathered part by part.

A sum is kept with its rounding error, in two floats. So it is the same in whatever order the herds
are added, and the parts need not wait for each other.
"""

import tempfile
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.batch.groups import EVERY_HERD, numbered, places
from gleamherd.errors import InputWarning
from gleamherd.runtime.arrays import Bools, Floats, Ints, dense
from gleamherd.runtime.jit import kernel
from gleamherd.tables.building import crossed
from gleamherd.tables.ids import are_integers, integer_key, warn_of_twins

_BYTES_IN_BLOCK = 64 * 2**20
_HERDS, _LEFT_OUT = -2, -1


class PartSums(NamedTuple):
    """The sums of some herds.

    Attributes:
        sums: ``(groups, quantities, cells, 2)``. The last axis is a sum and its error.
        counts: For each group, the herds in each quantity; then in all; then those left out.
    """

    keys: pl.DataFrame
    names: tuple[str, ...]
    shape: tuple[int, ...]
    sums: Floats
    counts: Ints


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


def sum_groups(keys: pl.DataFrame, values: Mapping[str, Floats], has_results: Bools) -> PartSums:
    """Add up arrays of one shape, ``(herds, ...)``. A herd with a gap is left out of that sum."""
    distinct, place = numbered(keys)
    group, shape = np.array(place), next(iter(values.values())).shape[1:]
    sums = np.zeros((distinct.height, len(values), int(np.prod(shape)), 2))
    counts = np.zeros((distinct.height, len(values) + 2), np.int64)
    for i, each in enumerate(values.values()):
        each = dense(each).reshape(len(group), -1)
        counted = has_results & np.isfinite(each).all(axis=1)
        _add(sums, i, np.where(counted, group, -1), each)
        counts[:, i] = np.bincount(group[counted], minlength=distinct.height)
    for column, herds in (_HERDS, has_results), (_LEFT_OUT, ~has_results):
        counts[:, column] = np.bincount(group[herds], minlength=distinct.height)
    return PartSums(distinct, tuple(values), shape, sums, counts)


class Totals:
    """Takes the sums of each part. They wait in a file, since groups can be many and large."""

    def __init__(self, files: ExitStack, scratch: Path | None) -> None:
        self._file = files.enter_context(tempfile.TemporaryFile(dir=scratch))  # noqa: SIM115
        self._all: PartSums | None = None
        self._skipped: list[pl.DataFrame] = []

    def skip(self, keys: pl.DataFrame) -> None:
        """Count herds that were invalid as lacking from their groups."""
        self._skipped.append(keys)

    def add(self, part: PartSums) -> None:
        """Add a part's sums to those of its groups."""
        if self._all is None:
            self._all = part._replace(
                keys=part.keys.clear(), sums=part.sums[:0].copy(), counts=part.counts[:0]
            )
        group = self._places(part.keys)
        self._all.counts[group] += part.counts
        sums = self._mapped()
        for i, half in np.ndindex(len(part.names), 2):
            _add(sums, i, group, dense(part.sums[:, i, :, half]))

    def blocks(self) -> Iterator[Sums]:
        """The groups in order, some at a time. Warns of herds that the totals lack."""
        if self._all is None:
            return
        for keys in self._skipped:
            group = self._places(keys.cast(self._all.keys.schema))
            np.add.at(self._all.counts[:, _LEFT_OUT], group, 1)
        keys, names, shape, empty, counts = self._all
        tally = _tally(names, counts)
        order = np.array(_order(keys))
        keys = keys.drop(EVERY_HERD, strict=False)
        size = max(1, _BYTES_IN_BLOCK // (8 * int(np.prod(empty.shape[1:]))))
        for start in range(0, len(order), size):
            some = order[start : start + size]
            sums = self._mapped()[some].sum(axis=-1)
            sums[(counts[some, : len(names)] == 0) | ~np.isfinite(sums).all(axis=-1)] = np.nan
            values = {name: sums[:, i].reshape(-1, *shape) for i, name in enumerate(names)}
            yield Sums(keys[some] if keys.width else keys, values, tally[some])

    def _places(self, keys: pl.DataFrame) -> Ints:
        """Of these groups among all, of which new ones go last."""
        assert self._all is not None
        known = pl.concat([self._all.keys, keys]).unique(maintain_order=True)
        counts = np.pad(self._all.counts, ((0, known.height - self._all.keys.height), (0, 0)))
        self._all = self._all._replace(keys=known, counts=counts)
        return np.array(places(keys, known))

    def _mapped(self) -> Floats:
        """The file as an array. Its pages leave this process's memory when the array is dropped."""
        assert self._all is not None
        shape = self._all.keys.height, *self._all.sums.shape[1:]
        # Zeros that are really written, so that a full disk is an error and not a crash.
        missing = 8 * int(np.prod(shape)) - self._file.seek(0, 2)
        for done in range(0, missing, _BYTES_IN_BLOCK):
            self._file.write(bytes(min(_BYTES_IN_BLOCK, missing - done)))
        self._file.flush()
        return np.asarray(np.memmap(self._file, np.float64, "r+", shape=shape))


def _tally(names: tuple[str, ...], counts: Ints) -> pl.DataFrame:
    herds, left_out = counts[:, _HERDS], counts[:, _LEFT_OUT]
    partly = {
        f"{name}_herds_lacking": herds - counts[:, i] + left_out
        for i, name in enumerate(names)
        if (counts[:, i] < herds).any() and not name.startswith("_")
    }
    if lacking := left_out.sum():
        message = (
            f"The totals lack {lacking:,} of {lacking + herds.sum():,} herds, which have no "
            "results. herds_lacking counts them for each group."
        )
        warnings.warn(message, InputWarning, stacklevel=5)
    if partly:
        message = (
            "Some totals lack the herds in which that result is empty. These columns count them: "
            f"{', '.join(partly)}."
        )
        warnings.warn(message, InputWarning, stacklevel=5)
    return pl.DataFrame({"herds": herds, "herds_lacking": left_out} | partly)


def _order(keys: pl.DataFrame) -> pl.Series:
    """Region 2 comes before region 10, also where they are text."""
    by = {}
    for i, cells in enumerate(keys):
        if cells.dtype == pl.String:
            warn_of_twins(cells, f"The herd table's {cells.name}")
            cells = integer_key(cells, pl.Int64()) if are_integers(cells) else cells
        by[str(i)] = cells
    return pl.DataFrame(by).with_row_index().sort(list(by), nulls_last=True)["index"].cast(pl.Int64)


@kernel
def _add(sums: Floats, quantity: int, groups: Ints, values: Floats) -> None:
    """Knuth's two-sum. A row whose group is negative is passed over."""
    for row in range(len(groups)):
        if groups[row] >= 0:
            cells = sums[groups[row], quantity]
            for cell in range(values.shape[1]):
                before, value = cells[cell, 0], values[row, cell]
                after = before + value
                taken = after - before
                cells[cell, 0] = after
                cells[cell, 1] += (before - (after - taken)) + (value - taken)
