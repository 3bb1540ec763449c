"""The marks that statistical offices put in a cell: for a missing value, or after a number."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import polars as pl

from gleamherd.calibration.herds.statistics.names import listed
from gleamherd.errors import printable, tell
from gleamherd.tables.contract import Contract
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.whole import Table, read_source
from gleamherd.tables.source import Source

_MISSING = r"(?i)^\s*(?::\s*(?:@?[a-z]{1,3}|\([a-z]{1,3}\))?|\.{2,3}|…|\((?:D|NA)\))\s*$"
_FLAGGED = r"^(?<number>[^\p{L}]*[\d%])\s*(?<flag>[A-Za-z]{1,3}|\([A-Za-z]{1,3}\)|\*{1,2})\s*$"
# Eurostat's letters, in its order. Its c, m and z belong to a missing value, and would let in m for
# million, cr for crore and dz for dozen. bi and bn are billions, and bin is a Turkish thousand.
_FLAGS = {"".join(each) for size in (1, 2, 3) for each in combinations("bdefinprsu", size)}
_FLAGS = _FLAGS - {"bi", "bn", "bin"} | {"*", "**"}
# b is a break in the series only after a number that is too large for billions.
_BILLIONS = r"(?i)^\D*\d{1,3}(?:[.,]\d+)?\s*\(?b\)?\s*$"


def read_marked(source: Source, contract: Contract, options: ReadOptions) -> Table:
    """`read_source`, for a table whose observed numbers may have marks. A note names those."""
    observed = [n for n, c in contract.columns.items() if c.kind == "number" and not c.whole]
    missing: set[str] = set()
    flags: set[str] = set()

    def bare(cells: pl.Series) -> pl.Series:
        text = cells.cast(pl.String)
        is_missing = text.str.contains(_MISSING).fill_null(False)
        number, flag = text.str.extract_groups(_FLAGGED).struct.unnest()
        is_flag = flag.str.strip_chars("()").str.to_lowercase().is_in(list(_FLAGS))
        is_flag = (is_flag & ~text.str.contains(_BILLIONS)).fill_null(False)
        missing.update(text.filter(is_missing).str.strip_chars().unique())
        flags.update(flag.filter(is_flag).unique())
        return number.zip_with(is_flag, text).set(is_missing, None).alias(cells.name)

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
