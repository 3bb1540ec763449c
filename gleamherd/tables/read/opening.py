"""Opening whatever a user gives as a table."""

import io
import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Protocol

import polars as pl

from gleamherd.errors import InputError, did_you_mean
from gleamherd.tables.contract import Contract
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.delimited import open_delimited
from gleamherd.tables.read.header import check_width, earlier_names, standard_names
from gleamherd.tables.read.text_file import TextFile
from gleamherd.tables.read.xlsx.workbook import ZIP_MARK, open_sheets
from gleamherd.tables.source import LINE, Candidate, Origin, Source


class ArrowStream(Protocol):
    """A pandas frame, an Arrow table, or any other table that speaks Arrow's protocol."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


#: A path to a CSV, TSV, gzip, Parquet or xlsx file; or a Polars, pandas or Arrow table.
TableLike = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | ArrowStream

_PARQUET_MARK = b"PAR1"
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"
_CELLS_IN_BATCH = 8_000_000
_MAX_PIPED_BYTES = 2**30


def open_tables(
    table: TableLike, argument: str, contract: Contract, options: ReadOptions
) -> list[Candidate]:
    """The tables in `table`: one, unless it is a workbook. `argument` names it if no file does."""
    if isinstance(table, str | os.PathLike):
        return _open_file(Path(table).expanduser(), contract, options)
    if not isinstance(table, pl.DataFrame | pl.LazyFrame):
        table = _to_polars(table, argument)
    return _only(_open_frame(table, Origin(argument), contract), contract)


def own_columns(candidate: Candidate, contract: Contract) -> set[str]:
    """The required columns that it has, by our names or FAO's earlier, apart from the id."""
    return set(contract.required) & (candidate.known | candidate.meant) - {"herd_id"}


def choose_table(
    candidates: list[Candidate], contract: Contract, options: ReadOptions
) -> Candidate:
    """The sheet that has the most of the contract's columns, of those named if any has some."""
    named = [each for each in candidates if _is_named(each.sheet, options.sheets)]
    candidates = [each for each in named if own_columns(each, contract)] or candidates
    required = set(contract.required)
    counts = [
        (len(required & (each.known | each.meant)), len(required & each.known))
        for each in candidates
    ]
    best = [each for each, count in zip(candidates, counts, strict=True) if count == max(counts)]
    if len(best) > 1 and own_columns(best[0], contract):
        names = " and ".join(each.name for each in best)
        raise InputError(f"{names} could each be the {contract.title}. Name one with --sheet.")
    return best[0]


def check_sheet_names(candidates: list[Candidate], options: ReadOptions) -> None:
    """Refuse a sheet that is named, but is in none of the workbooks."""
    titles = [each.sheet for each in candidates if each.sheet is not None]
    for wanted in options.sheets if titles else ():
        if not any(_is_named(each.sheet, [wanted]) for each in candidates):
            raise InputError(
                f"There is no sheet named {wanted}, only {', '.join(dict.fromkeys(titles))}."
                + did_you_mean(wanted, titles)
            )


def _is_named(title: str | None, sheets: list[str]) -> bool:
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


def _start(path: Path) -> tuple[str, Callable[[], BinaryIO], bytes]:
    """A file's name for messages, the way to open it, and its first bytes."""
    name = str(path).encode(errors="backslashreplace").decode()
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


def _open_file(path: Path, contract: Contract, options: ReadOptions) -> list[Candidate]:
    name, open, mark = _start(path)
    if mark == ZIP_MARK:
        return open_sheets(name, path, open, contract, partial(_is_named, sheets=options.sheets))
    if mark == _OLD_EXCEL_MARK:
        finding = "this is an old (.xls) or password-protected workbook. Save it as xlsx or CSV."
        raise file_error(name, "must be a table", finding)
    if mark == _PARQUET_MARK:
        scan = pl.scan_parquet(path.resolve() if path.is_file() else open(), glob=False)
        return _only(_open_frame(scan, Origin(name, path=path), contract), contract)
    text = TextFile.detect(name, open, options.encoding)
    return _only(open_delimited(text, path, contract, options.separator), contract)


def _opener(name: str, path: Path) -> Callable[[], BinaryIO]:
    if path.is_file():
        return lambda: path.open("rb")
    with path.open("rb") as pipe:  # It can be read only once.
        content = pipe.read(_MAX_PIPED_BYTES + 1)
    if len(content) > _MAX_PIPED_BYTES:
        finding = "a pipe may carry 1 GiB at most. Save the table to a file."
        raise file_error(name, "must be within the limit", finding)
    return partial(io.BytesIO, content)


def _open_frame(frame: pl.DataFrame | pl.LazyFrame, origin: Origin, contract: Contract) -> Source:
    def unreadable(error: Exception) -> InputError:
        finding = f"it cannot be read ({str(error).splitlines()[0]})."
        return file_error(origin.name, "must be whole", finding)

    try:
        headers = frame.collect_schema().names()
    except (pl.exceptions.PolarsError, OSError) as error:
        raise unreadable(error) from None
    check_width(origin.name, len(headers))
    names = standard_names(origin.name, headers, contract)
    renamed = frame.rename(dict(zip(headers, names, strict=True)))

    def batches() -> Iterator[pl.DataFrame]:
        row, size = 1, _CELLS_IN_BATCH // max(len(names), 1)
        try:
            for batch in (
                [renamed]
                if isinstance(renamed, pl.DataFrame)
                else renamed.collect_batches(chunk_size=size)
            ):
                yield batch.with_columns(pl.int_range(row, row + pl.len()).alias(LINE))
                row += batch.height
        except (pl.exceptions.PolarsError, OSError) as error:
            raise unreadable(error) from None

    return Source(origin, names, batches)


def _to_polars(table: Any, argument: str) -> pl.DataFrame:
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _from_pandas(table, argument)
    if hasattr(table, "__arrow_c_stream__") and not isinstance(table, pl.Series):
        return pl.DataFrame(table)
    raise InputError(
        f"{argument} is a {type(table).__name__}, but must be a path, "
        "or a Polars, pandas or Arrow table."
    )


def _from_pandas(frame: Any, argument: str) -> pl.DataFrame:
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    frame = frame.reset_index(levels) if levels else frame
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise file_error(argument, "must name each column once", f"two columns are {repeated}.")
    columns = []
    for name, column in frame.items():
        try:
            columns.append(pl.Series(str(name), column, nan_to_null=True))
        except (ImportError, TypeError, ValueError):  # No pyarrow, or a mixture of types.
            cells = column.astype(object).where(column.notna(), None).tolist()
            columns.append(pl.Series(str(name), cells, strict=False))
    return pl.DataFrame(columns)
