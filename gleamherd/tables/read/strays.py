"""Rows that are not data: a total, a line of units, or the header again.

None is left out, since a herd may be named Total. They are marked, so that messages can say so.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from gleamherd.tables.contract import Column, Contract, plain_name
from gleamherd.tables.direct import FEW
from gleamherd.tables.ids import ERROR_CELL, any_match
from gleamherd.tables.problems import row_problems, warn_of
from gleamherd.tables.source import LINE, STRAY, Origin, unreadable, without_working_columns

_TOTAL_WORD = (
    r"(?:(?:grand|sub|sous|row|column)\W?)?"
    r"(?:totals?|totale|totales|totaux|totaal|totais|sum|summe|suma|somme|soma|gesamt|insgesamt"
    r"|jumla|jumlah|toplam|итого|всего|合计|总计|合計|المجموع)"
)
#: The whole of a label such as "Total:".
TOTAL_ALONE = rf"(?i)^\W*{_TOTAL_WORD}\W*$"
# Also "North Total", as Excel names a subtotal, and "Total for 2020". But Sum is in place names.
_TOTAL = rf"{TOTAL_ALONE}|^\W*(?:grand |sub-?)?totals?[ :]| (?:sub-?)?totals?\W*$"
_MEAN = re.compile(r"\W*(mean|average|avg|median|moyenne|promedio|m[eé]dia|mittelwert)\W*", re.I)
_UNIT = re.compile(
    r"[(\[].*[)\]]|[%-]|.*\bper\b.*|(1|[a-z%]+) ?/ ?(day|d|month|year|yr|y|km2)|0 ?(-|–|to) ?1"
    r"|(in )?(units?|days?|weeks?|months?|years?|heads?|animals|fraction|proportion|percent(age)?"
    r"|number|count|text|code|degrees|met(re|er)s|km|kg)",
    re.IGNORECASE,
)
_LIKE_A_TOTAL = " This row looks like a total. If it is one, remove it."
_LIKE_A_MEAN = " This row looks like a mean of the others. If it is one, remove it."
_LIKE_UNITS = " This row looks like a line of units. If it is one, remove it."
_LIKE_THE_HEADER = " This row repeats the header. Remove it."
#: A table with more incomplete rows than this has another fault.
_MOST_LOOKED_AT = 200
_MOST_WARNINGS = 3


class Strays:
    """Marks the stray rows in the typed batches of one table, and warns of those that will pass."""

    def __init__(
        self, contract: Contract, columns: list[str], origin: Origin, *, warn: bool
    ) -> None:
        self._columns = [each for name, each in contract.columns.items() if name in columns]
        self._numbers = [each.name for each in self._columns if each.kind == "number"]
        # Where a code may be empty, "total" is more likely a try at "all cohorts" than a stray row.
        self._labels = [
            each.name
            for each in self._columns
            if each.kind != "number" and not (each.kind == "code" and each.nullable)
        ]
        self._origin, self._at_top = origin, True
        self._warnings_left = _MOST_WARNINGS if warn else 0

    def mark(self, batch: pl.DataFrame) -> pl.DataFrame:
        """The batch, with `STRAY` if any row is one."""
        if batch.is_empty():
            return batch
        faulty = self._faulty(batch)
        remarks = {
            place: remark
            for place in (faulty.arg_true().head(_MOST_LOOKED_AT) if faulty.any() else ())
            if (remark := self._kind_of_faulty(batch, place))
        }
        totals = sorted({*self._called_total(batch), *self._last_if_total(batch, faulty)})
        remarks = dict.fromkeys(totals, _LIKE_A_TOTAL) | remarks
        if self._at_top and not self._numbers:  # Nothing else shows that the row is not data.
            labels = batch.head(1).select(self._labels).cast(pl.String)
            if labels.width and all(_UNIT.fullmatch((each or "-")[:100]) for each in labels.row(0)):
                remarks[0] = _LIKE_UNITS
        self._at_top = False
        if not remarks:
            return batch
        self._warn(batch[[place for place in totals if not faulty[place]]])
        places = sorted(remarks)
        marks = pl.repeat(None, batch.height, dtype=pl.String, eager=True).alias(STRAY)
        return batch.with_columns(marks.scatter(places, [remarks[place] for place in places]))

    def _faulty(self, batch: pl.DataFrame) -> pl.Series:
        """The rows that will be refused for a cell that is missing or cannot be read."""
        faulty = pl.Series(np.zeros(batch.height, bool))
        for column in self._columns:
            if not column.nullable and batch[column.name].has_nulls():
                faulty |= batch[column.name].is_null()
            if unreadable(column.name) in batch:
                faulty |= batch[unreadable(column.name)].struct.field("text").is_not_null()
        return faulty

    def _called_total(self, batch: pl.DataFrame) -> Iterator[int]:
        for name in self._labels:
            cells = batch[name]
            if cells.dtype.is_numeric():
                continue
            text = cells.cast(pl.String)
            # Cohort codes are too short for a total, and numbered herds sort before any word.
            worth_a_search = len(text) <= FEW or (text.str.len_bytes() > 2).any()
            if worth_a_search and str(text.max()) >= "A" and any_match(text, _TOTAL):
                found = text.str.contains(_TOTAL).fill_null(False)
                # A table that has nothing else is a table of totals, and is meant to be.
                yield from () if found.all() else found.arg_true()

    def _last_if_total(self, batch: pl.DataFrame, faulty: pl.Series) -> Iterator[int]:
        """The last row with numbers, if another column calls it a total or if it is their sum."""
        places = range(batch.height)[: -_MOST_LOOKED_AT - 1 : -1]
        filled = (i for i in places if any(batch[name][i] is not None for name in self._numbers))
        last = next(filled, batch.height - 1)
        if last == 0:
            return
        if any(
            each.dtype == pl.String
            and any_match(each.slice(last, 1), TOTAL_ALONE)
            and not any_match(each.head(1), TOTAL_ALONE)
            for each in without_working_columns(batch)
        ):
            yield last
        # By chance, one column is often the sum of two or three small numbers above it.
        least_columns, least_rows = (1, 2) if faulty[last] else (2, 3)
        sums = 0
        for name in self._numbers:
            cells = batch[name].cast(pl.Float64)
            above, value = cells.head(last), cells[last]
            if value and abs(value - float(above.sum())) <= 1e-3 * abs(value):
                sums += (above != 0).sum() >= least_rows
            elif value and not faulty[last]:
                return
        if sums >= least_columns:
            yield last

    def _kind_of_faulty(self, batch: pl.DataFrame, place: int) -> str | None:
        row = batch[place]
        typed = {column.name: _typed(row, column) for column in self._columns}
        strings = without_working_columns(row).select(pl.selectors.string())
        others = strings.drop(typed, strict=False)
        texts = [each.strip() for each in (*typed.values(), *(c[0] for c in others)) if each]
        if sum(plain_name(text or "") == plain_name(name) for name, text in typed.items()) > 1:
            return _LIKE_THE_HEADER
        if any(re.search(TOTAL_ALONE, text) for text in texts) and place > 0:
            return _LIKE_A_TOTAL
        if any(row[name][0] is not None for name in self._numbers):
            return _LIKE_A_MEAN if any(map(_MEAN.fullmatch, texts)) and place > 0 else None
        if self._at_top and place < 3:
            words = pl.Series([typed[name] for name in self._numbers], dtype=pl.String)
            words = words.filter(~words.str.contains(rf"\d|{ERROR_CELL}"))
            if words.n_unique() > 1 or any(_UNIT.fullmatch(text[:100]) for text in texts):
                return _LIKE_UNITS
        return None

    def _warn(self, rows: pl.DataFrame) -> None:
        for column in self._columns:
            if column.codes:  # A row with another code is refused, and that message says it.
                code = pl.col(column.name).cast(pl.String)
                rows = rows.filter(code.is_in(column.codes).fill_null(True))
        if "herd_id" in rows:
            rows = rows.filter(pl.col("herd_id").is_first_distinct())
        rows = rows.head(self._warnings_left).select(LINE, *self._labels)
        self._warnings_left -= rows.height
        finding = "this row looks like a total, but is read as data. If it is a total, remove it."
        warn_of(row_problems(rows, self._origin, "", finding)["reason"])


def _typed(row: pl.DataFrame, column: Column) -> str | None:
    """A cell's text, unless it was read as a number."""
    value: Any = row[column.name][0]
    if value is None and unreadable(column.name) in row:
        value = row[unreadable(column.name)].struct.field("text")[0]
    return value if isinstance(value, str) else None
