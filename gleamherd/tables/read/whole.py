"""Reading and checking a table that is small enough to hold whole."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce

import polars as pl

from gleamherd.errors import warn
from gleamherd.tables.checks import check_rows
from gleamherd.tables.contract import Contract, Model, contract_of
from gleamherd.tables.ids import are_integers, integer_key, text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, first_few, refuse, warn_of
from gleamherd.tables.read.cells import typed_batches, wrong_types
from gleamherd.tables.read.crowded import refusing_crowds
from gleamherd.tables.read.header import missing_columns
from gleamherd.tables.read.opening import (
    TableLike,
    check_sheet_names,
    choose_table,
    open_tables,
    own_columns,
)
from gleamherd.tables.source import Origin, Source, without_working_columns

_NOTES = re.compile(r"note|comment|remark|description|label|event|source", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """Sound rows, with `LINE` and `origin` for later messages, and their contract's title.

    A table that is `of_any_herds` may name other herds than those of the run.
    """

    rows: pl.DataFrame
    origin: Origin
    title: str = ""
    of_any_herds: bool = False


def read_table(
    table: TableLike,
    argument: str,
    model: Model | Contract,
    options: ReadOptions | None = None,
    *,
    other_forms: Sequence[Model] = (),
    check_header: Callable[[str, Sequence[str]], None] | None = None,
    warn_of_unused: bool = False,
) -> Table:
    """The rows of `table`, or the error that lists their problems.

    The contract's numbers become floats, or integers where they must be whole. Its optional
    columns are all there, empty if the table lacks them. `argument` names a table with no file.
    If the header has more of the columns of one of `other_forms`, the table is read as that.
    `check_header` may refuse the table by its name and its columns, before any other check.
    `warn_of_unused` is for a table in which an optional column under another name would matter.
    """
    options = options or ReadOptions()
    contract = model if isinstance(model, Contract) else contract_of(model)
    forms = [contract, *map(contract_of, other_forms)]
    candidates = open_tables(table, argument, reduce(operator.or_, reversed(forms)), options)
    check_sheet_names(candidates, options)
    contract = max(forms, key=lambda form: max(len(own_columns(c, form)) for c in candidates))
    source = choose_table(candidates, contract, options).open()
    if check_header:
        check_header(source.origin.name, source.columns)
    read = read_source(refusing_crowds(source, contract), contract, options)
    if warn_of_unused:
        warn_of_unused_columns(read, contract)
    return read


def warn_of_unused_columns(read: Table, contract: Contract) -> None:
    """Name the `unused_columns`, if there are any."""
    if unused := [name[:40] for name in unused_columns(read, contract)]:
        warn(f"{read.origin.name} has columns that are not used: {first_few(unused, 12)}.")


def unused_columns(read: Table, contract: Contract) -> list[str]:
    """Those with values that are not the contract's, and are not plainly notes."""
    own = without_working_columns(read.rows)
    others = (each for each in own if each.name not in contract.columns)
    return [each.name for each in others if each.count() and not _NOTES.match(each.name)]


def read_source(
    source: Source, contract: Contract, options: ReadOptions, *, warn_of_totals: bool = True
) -> Table:
    """`read_table`, for a table that is already open."""
    name = source.origin.name
    refuse(missing_columns(name, source.columns, contract), wrong_types(source, contract))
    warn_of(source.notices)
    batches = list(typed_batches(source, contract, options.decimal, warn_of_totals=warn_of_totals))
    if not any(batch.height for batch in batches):
        raise file_error(name, "must have rows", "it has no rows below its header.")
    rows = pl.concat(batches, how="diagonal").rechunk()
    refuse(check_rows(rows, contract, source.origin))
    rows = rows.with_columns(_standard(rows, contract, source.origin))
    return Table(rows, source.origin, contract.title)


def _standard(rows: pl.DataFrame, contract: Contract, origin: Origin) -> list[pl.Series]:
    columns = []
    for name, column in contract.columns.items():
        cells = rows[name] if name in rows else pl.repeat(None, rows.height, eager=True).alias(name)
        if column.kind == "number":
            cells = cells.cast(pl.Int64 if column.whole and not column.infinite else pl.Float64)
        elif column.kind != "id":
            cells = text_key(cells)
        elif not cells.dtype.is_integer():
            cells = text_key(cells)
            if cells.has_nulls() and cells.str.contains(r"^\d+\.0$").all():
                cells = cells.str.strip_suffix(".0")  # How pandas writes integers among blanks.
            if origin.untyped and cells.count() and are_integers(cells):
                cells = integer_key(cells, pl.Int64())
        columns.append(cells)
    return columns
