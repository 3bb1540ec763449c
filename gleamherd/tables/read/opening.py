"""Opening whatever a user gives as a table."""

import base64
import io
import os
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np
import polars as pl

from gleamherd.errors import InputError, did_you_mean
from gleamherd.tables.contract import Contract
from gleamherd.tables.direct import text_bytes, with_series
from gleamherd.tables.listing import is_folder, shown_name
from gleamherd.tables.options import GUIDE_SHEET, ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.delimited import open_delimited
from gleamherd.tables.read.frames import TableLike as TableLike
from gleamherd.tables.read.frames import as_frame, read_by_polars
from gleamherd.tables.read.header import check_width, earlier_names, standard_names
from gleamherd.tables.read.parts import Types, as_part, open_folder
from gleamherd.tables.read.plain_values import POLARS_FAILURES
from gleamherd.tables.read.text_file import TextFile, check_repeated_text
from gleamherd.tables.read.xlsx.workbook import ZIP_MARK, open_sheets
from gleamherd.tables.source import LINE, Candidate, Origin, PartFile, Source

_PARQUET_MARK = b"PAR1"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_CELLS_IN_BATCH = 8_000_000
_MAX_PIPED_BYTES = 2**30


class _Piped(type(Path())):  # type: ignore[misc]
    """The path of a pipe that has been read, with what came through it."""

    content: bytes


def rereadable(table: TableLike, argument: str) -> TableLike:
    """`table` in a form that can be opened again. A pipe, a stream or a query is read here."""
    if not isinstance(table, str | os.PathLike):
        return as_frame(table, argument)
    path = Path(table).expanduser()
    is_file = os.path.isfile(path)  # noqa: PTH113 (It never raises.)
    if is_file or is_folder(path) or isinstance(table, _Piped):
        return table
    piped = _Piped(path)
    piped.content = _start(path)[1]().read()
    return piped


def open_tables(
    table: TableLike, argument: str, contract: Contract, options: ReadOptions
) -> list[Candidate]:
    """The tables in `table`: one, unless it is a workbook. `argument` names it if no file does."""
    if isinstance(table, _Piped):
        return _open_file(table, contract, options)
    if isinstance(table, str | os.PathLike):
        path = Path(table).expanduser()
        if is_folder(path):
            return [open_folder(path, contract, partial(_open_listed, contract, options))]
        return _open_file(path, contract, options)
    return _only(_open_frame(as_frame(table, argument), Origin(argument), contract), contract)


def open_part(
    file: PartFile, types: Types, first: str, contract: Contract, options: ReadOptions
) -> Source:
    """One file of a folder that was opened elsewhere, and had these `types` and this `first`."""
    return as_part(_open_listed(contract, options, file), file, types, first, contract)


def _open_listed(contract: Contract, options: ReadOptions, file: PartFile) -> Source:
    found = _open_file(file.path, contract, options, file.shown)[0]
    if found.sheet is not None:
        raise file_error(file.shown, "must be a part", "a part is Parquet or CSV, not a workbook.")
    return found.open()


def own_columns(candidate: Candidate, contract: Contract) -> set[str]:
    """The required columns that it has, by our names or FAO's earlier, apart from the id."""
    return set(contract.required) & (candidate.known | candidate.meant) - {"herd_id"}


def choose_table(
    candidates: list[Candidate], contract: Contract, options: ReadOptions
) -> Candidate:
    """The sheet that has the most of the contract's columns, of those named if any has some."""
    named = [each for each in candidates if is_named(each.sheet, options.sheets)]
    candidates = [each for each in named if own_columns(each, contract)] or candidates
    required = set(contract.required)
    counts = [
        (len(required & (each.known | each.meant)), len(required & each.known))
        for each in candidates
    ]
    best = [each for each, count in zip(candidates, counts, strict=True) if count == max(counts)]
    # The sheet that explains a template names its columns too.
    best = [each for each in best if each.sheet != GUIDE_SHEET] or best
    if len(best) > 1 and own_columns(best[0], contract):
        names = " and ".join(each.name for each in best)
        raise InputError(f"{names} could each be the {contract.title}. Name one with --sheet.")
    return best[0]


def check_sheet_names(candidates: list[Candidate], options: ReadOptions) -> None:
    """Refuse a sheet that is named, but is in none of the workbooks."""
    titles = [each.sheet for each in candidates if each.sheet is not None]
    for wanted in options.sheets:
        if titles and not any(is_named(each.sheet, [wanted]) for each in candidates):
            raise InputError(
                f"There is no sheet named {wanted}, only {', '.join(dict.fromkeys(titles))}."
                + did_you_mean(wanted, titles)
            )


def is_named(title: str | None, sheets: list[str]) -> bool:
    """Whether a sheet's title is among those that the user named."""
    return (title or "").casefold().strip() in {name.casefold().strip() for name in sheets}


def _only(source: Source, contract: Contract) -> list[Candidate]:
    known, meant = contract.matches(source.columns), set(earlier_names(source.columns, contract))
    return [Candidate(source.origin.name, known, lambda: source, meant=meant)]


def open_text(path: Path, options: ReadOptions, what: str) -> TextFile:
    """A text file that is not a table with a header. A message says `what` it is."""
    name, open, mark = _start(path.expanduser())
    if mark in (ZIP_MARK, _OLD_EXCEL_MARK, _PARQUET_MARK):
        raise file_error(name, "must be text", f"{what} must be a plain text file.")
    return TextFile.detect(name, open, options.encoding)


def _start(path: Path, name: str = "") -> tuple[str, Callable[[], BinaryIO], bytes]:
    """A file's name for messages, the way to open it, and its first bytes."""
    name = name or shown_name(path)
    try:
        open = _opener(name, path)
        with open() as file:
            return name, open, file.read(4)
    except FileNotFoundError:
        beside = [each.name for each in path.parent.glob("*.*")] if path.parent.is_dir() else []
        finding = f"there is no such file.{did_you_mean(path.name, beside)}"
        raise file_error(name, "must exist", finding) from None
    except OSError as error:
        finding = f"it cannot be read ({error.strerror})."
        raise file_error(name, "must be a readable file", finding) from None


def _open_file(
    path: Path, contract: Contract, options: ReadOptions, name: str = ""
) -> list[Candidate]:
    name, open, mark = _start(path, name)
    if mark == ZIP_MARK:
        return open_sheets(name, path, open, contract, partial(is_named, sheets=options.sheets))
    if mark == _OLD_EXCEL_MARK:
        finding = "this is an old (.xls) or password-protected workbook. Save it as xlsx or CSV."
        raise file_error(name, "must be a table", finding)
    if mark == _PARQUET_MARK:
        _check_time_zones(name, open)
        scan = pl.scan_parquet(path.resolve() if path.is_file() else open(), glob=False)
        source = _open_frame(scan, Origin(name, path=path), contract)
        limited = replace(source, batches=partial(_within_limit, source, contract, open))
        return _only(limited, contract)
    text = TextFile.detect(name, open, options.encoding)
    return _only(open_delimited(text, path, contract, options.separator), contract)


def _within_limit(
    parquet: Source, contract: Contract, open: Callable[[], BinaryIO]
) -> Iterator[pl.DataFrame]:
    """Its batches. A text that many cells share takes room only once, unless it is used."""
    with open() as file:
        packed, size, rows = file.seek(0, io.SEEK_END), 0, 0
    for batch in parquet.batches():
        size += sum(text_bytes(cells) for cells in batch if cells.name in contract.columns)
        rows += batch.height
        check_repeated_text(parquet.origin.name, size, rows, packed)
        yield batch


def _check_time_zones(name: str, open: Callable[[], BinaryIO]) -> None:
    """Polars panics at a Parquet file whose zone is an offset of part of an hour, as in India."""
    try:
        with open() as file:
            schema = base64.b64decode(pl.read_parquet_metadata(file).get("ARROW:schema", ""))
    except (*POLARS_FAILURES, ValueError):  # The scan says what is wrong.
        return
    if zone := re.search(rb"\x06\0\0\0([-+]\d\d:(?!00)\d\d)\0", schema):
        finding = (
            f"a column has the time zone {zone[1].decode()}, which cannot be read. Save that "
            "column in UTC, in a named zone such as Asia/Kolkata, or as text."
        )
        raise file_error(name, "must have known time zones", finding)


def _opener(name: str, path: Path) -> Callable[[], BinaryIO]:
    if isinstance(path, _Piped):
        return partial(io.BytesIO, path.content)
    if path.is_file():
        return lambda: path.open("rb")
    with path.open("rb") as pipe:  # It can be read only once.
        content = pipe.read(_MAX_PIPED_BYTES + 1)
    if len(content) > _MAX_PIPED_BYTES:
        finding = "a pipe may carry 1 GiB at most. Save the table to a file."
        raise file_error(name, "must be within the limit", finding)
    return partial(io.BytesIO, content)


def _open_frame(frame: pl.DataFrame | pl.LazyFrame, origin: Origin, contract: Contract) -> Source:
    """Only a file's scan may be lazy: it is read several times, and must keep its order."""
    with read_by_polars(origin.name):
        schema = {} if isinstance(frame, pl.DataFrame) else frame.collect_schema()
    headers = frame.columns if isinstance(frame, pl.DataFrame) else list(schema)
    check_width(origin.name, len(headers))
    names = standard_names(origin.name, headers, contract)
    renamed = frame if names == headers else frame.rename(dict(zip(headers, names, strict=True)))

    def batches() -> Iterator[pl.DataFrame]:
        row, size = 1, _CELLS_IN_BATCH // max(len(names), 1)
        with read_by_polars(origin.name):
            parts: Iterable[pl.DataFrame]
            if isinstance(renamed, pl.DataFrame):
                parts = [renamed]
            else:
                parts = renamed.collect_batches(chunk_size=size)
            for batch in parts:
                lines = np.arange(row, row + batch.height, dtype=np.int64)
                yield with_series(batch, [pl.Series(LINE, lines)])
                row += batch.height

    return Source(origin, names, batches, types=dict(zip(names, schema.values(), strict=False)))
