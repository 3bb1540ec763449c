"""Splitting tables of any length and order into parts of whole herds, in the order of their ids.

One pass over the ids picks the borders. A second deals each row to its part. Past a fixed
amount, the parts wait on disk, so that memory does not grow with the tables.
"""

import io
import math
import tempfile
from collections import defaultdict
from collections.abc import Generator, Set
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import polars as pl

from gleamherd.batch.crowds import Crowds
from gleamherd.batch.inputs import Inputs
from gleamherd.runtime.threads import ahead
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import Contract
from gleamherd.tables.direct import present, with_series, with_types
from gleamherd.tables.ids import are_integers, key_of
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.cells import typed_batches
from gleamherd.tables.source import KEY, LINE, Source

_SAMPLES_IN_PART = 256
_BYTES_HELD_OF_TABLE = 640 * 2**20
_BYTES_IN_TEXT_CELL = 16  # Polars leaves these out of its estimate.


@dataclass(frozen=True)
class Plan:
    """How the herds are split.

    Attributes:
        herds: How many there are, if the input is sound.
        borders: The first key of each part but the first. Its type is that of all keys.
    """

    herds: int
    borders: pl.Series

    @property
    def parts(self) -> int:
        """How many parts there are."""
        return len(self.borders) + 1

    def part_of(self, keys: pl.Series) -> pl.Series:
        """The part of each key."""
        if self.parts == 1:
            return pl.Series(keys.name, np.zeros(len(keys), np.uint32))
        return self.borders.search_sorted(keys, side="right")


def plan_parts(inputs: Inputs, herds_in_part: int, *, skip: bool) -> Plan:
    """Survey the ids of the herd table."""
    source = inputs.herd_table
    rows_in_herd = len(COHORTS) if inputs.has_cohorts and not inputs.herds else 1
    sample, rows, integers = _survey(source, herds_in_part * rows_in_herd, skip)
    dtype: pl.DataType = pl.String()
    integers &= not inputs.has_text_ids
    if sample.dtype.is_integer():
        dtype = sample.dtype
    elif integers and (sample.dtype.is_numeric() or source.origin.untyped or _numbered(inputs)):
        dtype = pl.Int64()
    herds = math.ceil(rows / rows_in_herd)
    return Plan(herds, _borders(key_of(sample, dtype), math.ceil(herds / herds_in_part)))


def plan_by_cohorts(plan: Plan, cohorts: Source, herds_in_part: int) -> Plan:
    """With more borders, for a cohort table of many herds that the herd table does not have."""
    rows_in_part = herds_in_part * len(COHORTS)
    sample, rows, _ = _survey(cohorts, rows_in_part, skip=True)
    more = _borders(key_of(sample, plan.borders.dtype), math.ceil(rows / rows_in_part))
    return Plan(plan.herds, pl.concat([plan.borders, more]).unique().sort())


def _survey(source: Source, rows_in_part: int, skip: bool) -> tuple[pl.Series, int, bool]:
    """A sample of the ids, how many rows have one, and whether all are integers."""
    stride = max(1, rows_in_part // _SAMPLES_IN_PART)
    samples, rows, integers = [], 0, True
    crowds = Crowds(source.origin, skip=skip)
    for batch in source.batches():
        named = batch["herd_id"].to_frame().hstack([batch[LINE]])
        ids = present(crowds.passed(named, with_blank_rows=True)["herd_id"])
        rest = ids.slice(-rows % stride)
        samples.append(rest.gather_every(stride) if len(rest) > stride else rest.head(1))
        rows, integers = rows + len(ids), integers and are_integers(ids)
    if rows == 0:
        raise no_rows(source)
    return pl.concat(samples), rows, integers


def _borders(sample: pl.Series, parts: int) -> pl.Series:
    if parts == 1:
        return sample.clear()
    keys = sample.drop_nulls().sort()
    parts = min(parts, len(keys))
    borders = keys.gather([len(keys) * part // parts for part in range(1, parts)])
    return borders.unique(maintain_order=True)


def no_rows(source: Source) -> Exception:
    """The error for a table with no herds."""
    return file_error(source.origin.name, "must have rows", "it has no row with a herd_id.")


def _numbered(inputs: Inputs) -> bool:
    first = next(inputs.cohorts.batches(), None)
    return first is not None and first.schema["herd_id"].is_numeric()


class DealtTable:
    """The typed rows of one table, by part.

    Attributes:
        rows: How many each part has.
    """

    def __init__(
        self, source: Source, plan: Plan, scratch: Path | None, files: ExitStack, *, skip: bool
    ) -> None:
        self.rows = np.zeros(plan.parts, np.int64)
        self.crowds = Crowds(source.origin, skip=skip)
        self._source, self._plan = source, plan
        self._pieces: dict[int, list[pl.DataFrame | tuple[int, int]]] = defaultdict(list)
        self._file = None
        if scratch is not None and plan.parts > 1:
            self._file = files.enter_context(tempfile.TemporaryFile(dir=scratch))  # noqa: SIM115
        self._held = 0
        self._empty = pl.DataFrame()
        self._counts: set[str] = set()

    def fill(
        self, contract: Contract, decimal: str | None, fractional: Set[str]
    ) -> Generator[int, None, None]:
        """Read the whole table, giving each batch's number of rows when it is dealt."""
        source = self._source
        self._counts = untyped_counts(source, contract) - fractional
        if self._plan.parts > 1:
            read = source.batches
            source = replace(source, batches=lambda: ahead(read()))
        for batch in typed_batches(source, contract, decimal):
            height, batch = batch.height, self.crowds.passed(batch)
            keys = key_of(batch["herd_id"], self._plan.borders.dtype)
            self._deal(with_series(batch, [keys.alias(KEY)]))
            self._counts = {name for name in self._counts if is_whole(batch[name])}
            yield height
        if not self._pieces:
            raise no_rows(source)

    def take(self, part: int) -> pl.DataFrame:
        """The `rows_of` a part, which this table then lets go."""
        rows = self.rows_of(part)
        self._pieces.pop(part, None)
        return rows

    def rows_of(self, part: int) -> pl.DataFrame:
        """In the order of the input."""
        pieces = [self._load(piece) for piece in self._pieces.get(part, ())]
        rows = pl.concat([self._empty, *pieces], how="diagonal")
        rows = self.crowds.thinned(rows).rechunk()
        return with_types(rows, dict.fromkeys(self._counts, pl.Int64))

    def _deal(self, batch: pl.DataFrame) -> None:
        self._empty = batch.clear()
        if batch.is_empty():
            return
        if self._plan.parts == 1:
            self._pieces[0].append(batch)
            self.rows[0] += batch.height
            return
        parts = self._plan.part_of(batch[KEY])
        if not parts.is_sorted():
            narrow = parts.to_numpy().astype(np.min_scalar_type(self._plan.parts))
            order = np.argsort(narrow, kind="stable")  # A radix sort, for narrow integers.
            batch, parts = batch[order], parts.gather(order)
        texts = batch.dtypes.count(pl.String())
        self._held += int(batch.estimated_size()) + _BYTES_IN_TEXT_CELL * texts * batch.height
        start = 0
        for rows, part in parts.rle().struct.unnest().iter_rows():
            self._pieces[part].append(self._store(batch.slice(start, rows)))
            self.rows[part] += rows
            start += rows

    def _store(self, piece: pl.DataFrame) -> pl.DataFrame | tuple[int, int]:
        if self._file is None or self._held <= _BYTES_HELD_OF_TABLE:
            return piece
        content = piece.write_ipc_stream(None).getbuffer()
        start = self._file.seek(0, io.SEEK_END)
        return start, self._file.write(content)

    def _load(self, piece: pl.DataFrame | tuple[int, int]) -> pl.DataFrame:
        if isinstance(piece, pl.DataFrame):
            return piece
        assert self._file is not None
        self._file.seek(piece[0])
        return pl.read_ipc_stream(self._file.read(piece[1]))


def untyped_counts(source: Source, contract: Contract) -> set[str]:
    """The columns of a text file that become integers, if each of their values `is_whole`."""
    counts = {name for name, column in contract.columns.items() if column.count}
    return counts & set(source.columns) if source.origin.untyped else set()


def is_whole(numbers: pl.Series) -> bool:
    """Whether integers can hold them all."""
    return bool(((numbers == numbers.floor()) & (numbers.abs() < 2**53)).all())
