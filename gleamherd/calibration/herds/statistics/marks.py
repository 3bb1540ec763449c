"""The marks that statistical offices put in a cell: for a missing value, or after a number."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from gleamherd.calibration.herds.statistics.names import listed
from gleamherd.errors import tell
from gleamherd.tables.contract import Contract
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import printable
from gleamherd.tables.read.whole import Table, read_source
from gleamherd.tables.source import Source

_MISSING = r"(?i)^\s*(?::\s*(?:@?[a-z]{1,3}|\([a-z]{1,3}\))?|\.{2,3}|…|\((?:D|NA)\))\s*$"
# Eurostat's letters. Not its c, m and z: they belong to a missing value, and after a number they
# would let in such as m for million, cr for crore and dz for dozen.
_FLAG = r"[bdefinprsu]{1,3}"
_FLAGGED = rf"(?i)^(?<number>[^\p{{L}}]*[\d%])\s*(?<flag>{_FLAG}|\({_FLAG}\)|\*{{1,2}})\s*$"
# b is a break in the series, but nobody has a thousand billions.
_BILLIONS = r"(?i)^\D*\d{1,3}(?:[.,]\d+)?\s*\(?b[in]?\)?\s*$"


def read_marked(source: Source, contract: Contract, options: ReadOptions) -> Table:
    """`read_source`, for a table whose observed numbers may have marks. A note names those."""
    observed = [n for n, c in contract.columns.items() if c.kind == "number" and not c.whole]
    missing: set[str] = set()
    flags: set[str] = set()

    def bare(cells: pl.Series) -> pl.Series:
        text = cells.cast(pl.String)
        is_missing = text.str.contains(_MISSING).fill_null(False)
        parts = text.set(text.str.contains(_BILLIONS).fill_null(False), None)
        number, flag = parts.str.extract_groups(_FLAGGED).struct.unnest()
        missing.update(text.filter(is_missing).str.strip_chars().unique())
        flags.update(flag.drop_nulls().unique())
        return number.fill_null(text).set(is_missing, None).alias(cells.name)

    def batches() -> Iterator[pl.DataFrame]:
        for batch in source.batches():
            texts = (
                cells for cells in batch if cells.dtype in (pl.String, pl.Categorical, pl.Enum)
            )
            yield batch.with_columns(bare(cells) for cells in texts if cells.name in observed)

    read = read_source(replace(source, batches=batches), contract, options)
    if missing:
        marks = listed(f'"{mark}"' for mark in sorted(missing))
        tell(printable(f"{source.origin.name}: a cell with {marks} is read as a missing value."))
    if flags:
        marks = listed(f'"{flag}"' for flag in sorted(flags))
        tell(printable(f"{source.origin.name}: {marks} after a number is a flag, and is ignored."))
    return read
