"""Giving the contract's columns their types. The other columns are not touched."""

import math
import re
import unicodedata
from collections.abc import Iterator
from functools import cache

import polars as pl

from gleamherd.tables.contract import Column, Contract, plain_name
from gleamherd.tables.direct import all_among, plainly_named, with_series
from gleamherd.tables.ids import ERROR_CELL, has_error_cell, trimmed
from gleamherd.tables.problems import gather, shortened, table_problem
from gleamherd.tables.read.numbers import parse_numbers, readings, settle_decimal, why_unreadable
from gleamherd.tables.read.strays import Strays
from gleamherd.tables.source import (
    LINE,
    LINES_IN_PART,
    MISFIT,
    UNREADABLE_FIELDS,
    Source,
    unreadable,
)

#: Stands in a workbook's cell for a formula whose result the file does not have.
NO_RESULT = "#NO_RESULT!"
_DATE_OR_TIME = re.compile(r"\d{4}-\d\d-\d\d( [\d:.]+)?|\d\d?:\d\d:[\d.]+")


def is_text(dtype: pl.DataType) -> bool:
    """A column with no values counts as text."""
    return isinstance(dtype, pl.String | pl.Categorical | pl.Enum | pl.Null)


def typed_batches(
    source: Source, contract: Contract, decimal: str | None, *, warn_of_totals: bool = True
) -> Iterator[pl.DataFrame]:
    """The rows that are not empty, with numbers parsed and codes in their standard spelling.

    `warn_of_totals` is false for a caller that knows its table's totals, or has read it before.
    """
    strays = Strays(contract, source.columns, source.origin, warn=warn_of_totals)
    columns = [column for name, column in contract.columns.items() if name in source.columns]
    numbers = [column.name for column in columns if column.kind == "number"]
    stated = decimal

    @cache
    def mark_of(part: int, texts: tuple[str, ...]) -> str | None:
        """The parts of a table may have been saved in different countries."""
        file = source.part(part) if source.part else source
        cells = ([each[name].cast(pl.String) for name in texts] for each in file.batches())
        return settle_decimal(cells, file.comma_separated)

    for batch in source.batches():
        texts = tuple(name for name in numbers if is_text(batch[name].dtype))
        if stated is None and texts and batch.height:
            decimal = mark_of(batch[LINE][0] // LINES_IN_PART, texts)
        batch = without_empty_rows(batch)
        typed: list[pl.Series] = []
        for column in columns:
            given = batch[column.name]
            if column.kind == "number":
                found = _numbers(given, column, decimal)
            else:
                found = _labels(given, column, source.origin.untyped)
            typed += (each for each in found if each is not given)
        if decimal == "," and source.origin.unit == "line":
            passed = (n for n in source.columns if plain_name(n) in contract.passed_on)
            typed += (_with_point(batch[n]) for n in passed if n not in contract.columns)
        yield strays.mark(with_series(batch, typed))


def _with_point(cells: pl.Series) -> pl.Series:
    marked = cells.set(~cells.str.contains("[.,]").fill_null(False), None)
    return parse_numbers(marked, ",", percent=True).cast(pl.String).fill_null(cells)


def wrong_types(source: Source, contract: Contract) -> pl.DataFrame:
    """A problem for each of the contract's columns whose type cannot hold its values."""
    if source.origin.untyped or (first := next(source.batches(), None)) is None:
        return gather([])
    problems = []
    for name, dtype in zip(first.columns, first.dtypes, strict=True):
        if name in contract.columns and not (dtype.is_numeric() or is_text(dtype)):
            wanted = "numbers" if contract.columns[name].kind == "number" else "text or integers"
            finding = f"{name} holds values of type {dtype}, but must hold {wanted}."
            rule = f"must hold {wanted}"
            problems.append(table_problem(source.origin.name, rule, finding, column=name))
    return gather(problems)


def without_stray_errors(batch: pl.DataFrame, contract: Contract) -> pl.DataFrame:
    """Drop rows that hold only errors in unused columns, as a formula copied too far leaves."""
    used = [name for name in batch.columns if name in contract.columns]
    if not used or not all(batch[name].has_nulls() for name in used):
        return batch
    texts = pl.selectors.string() - pl.selectors.by_name(used)
    left = batch.select(
        pl.col(used).is_not_null(),
        texts.str.contains(r"\S") & ~texts.str.contains(ERROR_CELL),
        (~pl.selectors.string() - pl.selectors.by_name(*used, LINE)).is_not_null(),
    )
    return batch.filter(left.fill_null(False).select(pl.any_horizontal(pl.all())).to_series())


def without_empty_rows(batch: pl.DataFrame) -> pl.DataFrame:
    """Without the rows that have only empty cells or spaces."""
    # The usual case, found cheaply: some column has a value in every row.
    for cells in map(plainly_named, batch):
        if cells.dtype.is_numeric() and not cells.has_nulls() and cells.name != LINE:
            return batch
        if cells.dtype == pl.String and not cells.has_nulls() and cells.name != MISFIT:
            if str(cells.min()) >= "!" and str(cells.max()) <= "~":
                return batch
            break
    empty = pl.repeat(True, batch.height, eager=True)
    for cells in sorted(map(plainly_named, batch), key=lambda cells: cells.dtype == pl.String):
        if cells.name not in (LINE, MISFIT):
            filled = cells.str.contains(r"\S") if cells.dtype == pl.String else cells.is_not_null()
            empty &= ~filled.fill_null(False)
            if not empty.any():
                return batch
    return batch.filter(~empty | batch[MISFIT].is_not_null() if MISFIT in batch else ~empty)


def _numbers(cells: pl.Series, column: Column, decimal: str | None) -> list[pl.Series]:
    if cells.dtype.is_numeric():
        return [cells]
    cells = cells.cast(pl.String)
    if column.unit == "per cent" and not column.percent:  # There 6.5% is 6.5.
        cells = cells.str.replace(r"(\d)\s*%\s*$", "${1}")
    numbers = parse_numbers(cells, decimal, percent=column.percent)
    if numbers.null_count() == cells.null_count():
        return [numbers]
    if column.allow and column.infinite:
        numbers = numbers.set(cells.str.contains(r"(?i)^\s*open\s*$").fill_null(False), math.inf)
    left = trimmed(cells.set(numbers.is_not_null(), None))
    if column.nullable:  # How R, databases and people write a value that is left out.
        left = left.replace(["NA", "N/A", "n/a", "NULL", "null"], None)
    return [numbers, _unreadable(left, percent=column.percent)] if left.count() else [numbers]


def _labels(cells: pl.Series, column: Column, untyped: bool) -> list[pl.Series]:
    if column.kind == "code":
        cells = _codes(cells, column)
    elif untyped:
        cells = trimmed(cells)
    if not is_text(cells.dtype) or not has_error_cell(text := cells.cast(pl.String)):
        return [cells]
    failed = text.str.contains(ERROR_CELL).fill_null(False)
    sound = pl.select(pl.when(~failed).then(cells).alias(cells.name)).to_series()
    return [sound, _unreadable(trimmed(text.set(~failed, None)))]


def _unreadable(cells: pl.Series, *, percent: bool = False) -> pl.Series:
    """The working column for those of a column's cells that are not null here."""
    typed = cells.drop_nulls().unique()
    reasons = (_why(text, percent) for text in typed)
    rules, whys = (pl.Series(each) for each in zip(*reasons, strict=True))
    text = pl.col("text")
    shown = pl.when(text != NO_RESULT).then('"' + shortened(text) + '", ').otherwise(pl.lit(""))
    finding = f"{cells.name} is " + shown + text.replace_strict(typed, whys, default=None)
    parts = text, text.replace_strict(typed, rules, default=None), finding
    why = pl.struct(part.alias(name) for name, part in zip(UNREADABLE_FIELDS, parts, strict=True))
    return cells.to_frame("text").select(why.alias(unreadable(cells.name))).to_series()


def _why(text: str, percent: bool) -> tuple[str, str]:
    if text == NO_RESULT:
        return "must have its formula's result", (
            "a formula whose result is not stored in the file. Open the workbook in Excel, "
            "let it calculate, and save it. Or type the value in place of the formula."
        )
    if _DATE_OR_TIME.fullmatch(text):
        return "must be a number", (
            "but must be a number, not a date or a time. Give the cell a number format, "
            "and type the number again."
        )
    if not percent and text.endswith("%") and readings(text):
        return "must be a number", "but must be a number, not a percentage."
    return why_unreadable(text)


def _codes(cells: pl.Series, column: Column) -> pl.Series:
    text = cells.cast(pl.String)
    if all_among(text, column.codes):
        return cells if cells.dtype in (pl.Categorical, pl.Enum) else text
    standard = {code.casefold(): code for code in column.codes}
    spellings = {}
    for typed in text.filter(~text.is_in(column.codes)).unique():
        plain = unicodedata.normalize("NFKC", typed).replace("\0", "").strip()
        spellings[typed] = standard.get(plain.casefold(), plain or None)
    return text.replace(spellings)
