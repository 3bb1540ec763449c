"""Adding the parts' sums up, and making the tables of each group."""

import io
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.batch.groups import EVERY_HERD, LEVEL, LEVELS, OF_GROUP, Grouping, in_order, places
from gleamherd.batch.totals.room import LAST, keys_of
from gleamherd.batch.totals.sums import (
    HERDS,
    LEFT_OUT,
    PART_OF,
    PartSums,
    Sums,
    add_rows,
    starts_of,
)
from gleamherd.errors import warn
from gleamherd.runtime.arrays import Floats, Ints, dense

_Tables = dict[str, pl.DataFrame]
_BYTES_IN_BLOCK = 64 * 2**20
#: It stands for the counts of herds in a finished group's tables, until all groups are counted.
_COUNTS = "__gleamherd_counts"
_NO_SLOT, _NEVER = -1, np.iinfo(np.int64).max


class Finished(NamedTuple):
    """One group whose herds are all done: its keys and counts with no sums, and its tables."""

    group: PartSums
    tables: dict[str, bytes]


class Totals:
    """Takes the sums of each part. They wait in a file, since groups can be many and large.

    If it is told the `spans` of the groups, it makes the tables of each as soon as it is whole,
    and the next group takes its place in the file.
    """

    def __init__(
        self,
        grouping: Grouping,
        tables: Callable[[Sums], _Tables],
        files: ExitStack,
        scratch: Path | None,
        spans: pl.DataFrame | None = None,
    ) -> None:
        self._grouping, self._tables, self._spans = grouping, tables, spans
        self._sums, self._finished = (
            files.enter_context(tempfile.TemporaryFile(dir=scratch))  # noqa: SIM115
            for _ in range(2)
        )
        self._all: PartSums | None = None
        self._skipped: list[pl.DataFrame] = []
        #: For each group, its place in the file of sums, and its last step.
        self._slot, self._last = np.zeros(0, np.int64), np.zeros(0, np.int64)
        self._slots, self._free = 0, list[int]()
        #: For each finished group, where each of its tables starts in their file, and its size.
        self._pieces: dict[int, dict[str, tuple[int, int]]] = {}

    def skip(self, keys: pl.DataFrame) -> None:
        """Count herds that were invalid as lacking from their groups."""
        self._skipped += self._grouping.at_each_level(keys)

    def add(self, part: PartSums) -> None:
        """Add a part's sums to those of its groups, and to the wider totals."""
        for keys in self._grouping.at_each_level(part.keys):
            self.take(part._replace(keys=keys))

    def take(self, handed: PartSums | Finished) -> None:
        """Add what other totals have `handed_over`."""
        if isinstance(handed, Finished):
            self._keep(int(self._counted(handed.group)[0]), handed.tables)
            return
        slots = self._slots_of(self._counted(handed))
        for half in 0, 1:
            add_rows(self._mapped(), 0, slots, dense(handed.sums[:, :, half]))

    def finish(self, step: int) -> None:
        """All herds of this step are added."""
        self._finish(np.flatnonzero((self._slot != _NO_SLOT) & (self._last <= step)))

    def handed_over(self) -> Iterator[PartSums | Finished]:
        """All that was added, for the totals of more herds than these."""
        if self._all is None:
            return
        keys, shapes, empty, counts = self._all
        for group in self._pieces:
            own = PartSums(keys[[group]], shapes, empty, counts[[group]])
            yield Finished(own, self._packed(group))
        for some in self._in_blocks(np.flatnonzero(self._slot != _NO_SLOT)):
            yield PartSums(keys[some], shapes, self._mapped()[self._slot[some]], counts[some])

    @property
    def adds_herds(self) -> bool:
        """Whether some group has more than one herd."""
        return self._all is not None and bool((self._all.counts[:, HERDS] > 1).any())

    def blocks(self) -> Iterator[_Tables]:
        """The groups in order, the widest first, some at a time. Warns of herds that they lack."""
        if self._all is None:
            return
        for keys in self._skipped:
            group = self._places(keys.cast(self._all.keys.schema))
            np.add.at(self._all.counts[:, LEFT_OUT], group, 1)
        keys, shapes, _, counts = self._all
        order, tally = np.array(in_order(keys)), _tally(tuple(shapes), counts)
        own = tally
        if self._grouping.has_levels:
            ranks = keys[LEVEL].cast(pl.Enum(LEVELS)).to_physical().to_numpy()
            order = order[ranks[order].argsort(kind="stable")]
            own = tally.filter(keys[LEVEL] == OF_GROUP)
        _warn_of_lacking(own)
        if not self._pieces:
            for some in self._in_blocks(order):
                yield self._tables(self._whole(some, tally[some]))
            return
        self._finish(np.setdiff1d(order, list(self._pieces)))
        size = max(1, _BYTES_IN_BLOCK * len(order) // self._finished.seek(0, io.SEEK_END))
        for start in range(0, len(order), size):
            yield self._unpacked(order[start : start + size], tally)

    def _counted(self, part: PartSums) -> Ints:
        """Count its herds, and give the places of its groups."""
        if self._all is None:
            empty = part.keys.clear(), part.shapes, part.sums[:0].copy(), part.counts[:0]
            self._all = PartSums(*empty)
        group = self._places(part.keys)
        np.add.at(self._all.counts, group, part.counts)
        return group

    def _places(self, keys: pl.DataFrame) -> Ints:
        """Of these groups among all, of which new ones go last."""
        assert self._all is not None
        known = pl.concat([self._all.keys, keys]).unique(maintain_order=True)
        if (new := known.slice(self._all.keys.height)).height:
            counts = np.pad(self._all.counts, ((0, new.height), (0, 0)))
            self._all = self._all._replace(keys=known, counts=counts)
            self._slot = np.append(self._slot, np.full(new.height, _NO_SLOT))
            self._last = np.append(self._last, self._last_steps(new))
        return np.array(places(keys, known))

    def _last_steps(self, keys: pl.DataFrame) -> Ints:
        if self._spans is None:
            return np.full(keys.height, _NEVER)
        place = places(keys, keys_of(self._spans))
        return self._spans[LAST].cast(pl.Int64).gather(place).fill_null(_NEVER).to_numpy()

    def _slots_of(self, groups: Ints) -> Ints:
        """Those that have none get one, which holds zeros."""
        new = np.unique(groups[self._slot[groups] == _NO_SLOT])
        assert self._pieces.keys().isdisjoint(new.tolist()), "A finished group got more herds."
        reused, self._free = self._free[: len(new)], self._free[len(new) :]
        more = np.arange(len(new) - len(reused)) + self._slots
        self._slot[new] = np.concatenate([np.array(reused, np.int64), more])
        self._slots += len(more)
        if reused:
            self._mapped()[reused] = 0
        return self._slot[groups]

    def _mapped(self) -> Floats:
        """The file as an array. Its pages leave this process's memory when the array is dropped."""
        assert self._all is not None
        shape = self._slots, *self._all.sums.shape[1:]
        # Zeros that are really written, so that a full disk is an error and not a crash.
        missing = 8 * int(np.prod(shape)) - self._sums.seek(0, io.SEEK_END)
        for done in range(0, missing, _BYTES_IN_BLOCK):
            self._sums.write(bytes(min(_BYTES_IN_BLOCK, missing - done)))
        self._sums.flush()
        return np.asarray(np.memmap(self._sums, np.float64, "r+", shape=shape))

    def _in_blocks(self, groups: Ints) -> list[Ints]:
        size = max(1, _BYTES_IN_BLOCK // self._all.bytes_of_group) if self._all else 1
        return [groups[start : start + size] for start in range(0, len(groups), size)]

    def _whole(self, groups: Ints, tally: pl.DataFrame) -> Sums:
        assert self._all is not None
        keys, shapes, _, counts = self._all
        slots, starts, values = self._slots_of(groups), starts_of(shapes), {}
        sums = self._mapped()[slots].sum(axis=-1)
        for i, (name, shape) in enumerate(shapes.items()):
            cells = sums[:, starts[i] : starts[i + 1]]
            cells[(counts[groups, i] == 0) | ~np.isfinite(cells).all(axis=1)] = np.nan
            values[name] = cells.reshape(-1, *shape)
        return Sums(keys[groups].drop(EVERY_HERD, strict=False), values, tally)

    def _finish(self, groups: Ints) -> None:
        for some in self._in_blocks(groups):
            sums = self._whole(some, pl.DataFrame({_COUNTS: some}))
            tables = {
                name: _by_group(table, sums.keys) for name, table in self._tables(sums).items()
            }
            for i, group in enumerate(some.tolist()):
                self._keep(group, {name: pieces[i] for name, pieces in tables.items()})
            self._free += self._slot[some].tolist()
            self._slot[some] = _NO_SLOT

    def _keep(self, group: int, tables: dict[str, bytes]) -> None:
        self._pieces[group] = {
            name: (self._finished.seek(0, io.SEEK_END), self._finished.write(content))
            for name, content in tables.items()
        }

    def _packed(self, group: int) -> dict[str, bytes]:
        tables = {}
        for name, (start, size) in self._pieces[group].items():
            self._finished.seek(start)
            tables[name] = self._finished.read(size)
        return tables

    def _unpacked(self, groups: Ints, tally: pl.DataFrame) -> _Tables:
        found = defaultdict(list)
        for group in groups.tolist():
            for name, content in self._packed(group).items():
                found[name].append(pl.read_ipc_stream(content))
        return {name: _with_counts(pieces, groups, tally) for name, pieces in found.items()}


def _by_group(table: pl.DataFrame, keys: pl.DataFrame) -> list[bytes]:
    """The rows of each group, packed."""
    pieces = [table]
    if keys.width:
        place = places(table[keys.columns], keys)
        pieces = [table.filter(place == i) for i in range(keys.height)]
    return [each.write_ipc_stream(None).getvalue() for each in pieces]


def _with_counts(pieces: list[pl.DataFrame], groups: Ints, tally: pl.DataFrame) -> pl.DataFrame:
    table = pl.concat(pieces, rechunk=True)
    if _COUNTS not in table:
        return table
    at, counts = table.get_column_index(_COUNTS), tally[groups.repeat(list(map(len, pieces)))]
    return pl.DataFrame([*table[:, :at], *counts, *table[:, at + 1 :]])


def _tally(names: tuple[str, ...], counts: Ints) -> pl.DataFrame:
    herds, left_out = counts[:, HERDS], counts[:, LEFT_OUT]
    shown = [name.rpartition(PART_OF)[2] for name in names]
    partly = {
        f"{name}_herds_lacking": herds - counts[:, i] + left_out
        for i, name in enumerate(shown)
        if (counts[:, i] < herds).any() and not name.startswith("_")
    }
    return pl.DataFrame({"herds": herds, "herds_lacking": left_out} | partly)


def _warn_of_lacking(tally: pl.DataFrame) -> None:
    herds, lacking, *_ = tally.sum().row(0)
    if lacking:
        message = (
            f"The totals lack {lacking:,} of {lacking + herds:,} herds, which have no "
            "results. herds_lacking counts them for each group."
        )
        warn(message)
    if partly := tally.columns[2:]:
        message = (
            "Some totals lack the herds in which that result is empty. These columns count them: "
            f"{', '.join(partly)}."
        )
        warn(message)
