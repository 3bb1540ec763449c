"""Holding each row to its contract, and saying in words where it fails."""

import math
import operator
from collections.abc import Iterator, Mapping

import pandera.polars as pa
import polars as pl

from gleamherd.errors import describe_range
from gleamherd.tables.contract import Column, Contract
from gleamherd.tables.direct import all_among, with_types
from gleamherd.tables.ids import text_key
from gleamherd.tables.problems import as_text, gather, row_problems, shortened
from gleamherd.tables.source import KEY, LINE, MISFIT, UNREADABLE_FIELDS, Origin, unreadable


def check_rows(rows: pl.DataFrame, contract: Contract, origin: Origin) -> pl.DataFrame:
    """Every problem in rows from `typed_batches`. Columns that are absent are passed over."""
    problems = []
    if MISFIT in rows:
        misfits = rows.filter(pl.col(MISFIT).is_not_null())
        problems.append(row_problems(misfits, origin, "must fit the header", pl.col(MISFIT)))
        rows = rows.filter(pl.col(MISFIT).is_null())
    columns = [column for name, column in contract.columns.items() if name in rows]
    types = {"number": pl.Float64, "code": pl.String}
    rows = with_types(rows, {c.name: types[c.kind] for c in columns if c.kind in types})
    for column in columns:
        problems += _missing(rows, column, origin)
        problems += _out_of_range(rows, column, origin)
    for rule in contract.row_rules:
        if (name := str(rule.title)) not in contract.columns or name not in rows:
            continue
        if rule.statistics and _within(rows[name], rule.statistics):
            continue
        try:
            failing = rows.filter(~_passes(rule, rows))
        except pl.exceptions.ColumnNotFoundError:
            continue
        problems.append(must_be(failing, origin, name, str(rule.description)))
    return gather(problems)


def must_be(
    rows: pl.DataFrame, origin: Origin, column: str, rule: str, hint: pl.Expr | None = None
) -> pl.DataFrame:
    """The problem "`column` is ..., but must be `rule`" for each of `rows`."""
    if rows.is_empty():
        return gather([])
    is_number = rows.schema[column].is_numeric()
    value = as_text(pl.col(column)) if is_number else pl.col(column).cast(pl.String)
    shown = (value if is_number else '"' + shortened(value) + '"').fill_null("empty")
    parts = [pl.lit(f"{column} is "), shown, pl.lit(f", but must be {rule}.")]
    finding = pl.concat_str(parts if hint is None else [*parts, hint], ignore_nulls=True)
    return row_problems(rows, origin, f"must be {rule}", finding, column=column, value=value)


def repeats(
    rows: pl.DataFrame, by: list[str], origin: Origin, column: str, what: str
) -> pl.DataFrame:
    """A problem for each row that has the same `by` as an earlier one."""
    first = "__gleamherd_first"
    later = rows.with_columns(pl.col(LINE).min().over(by).alias(first))
    later = later.filter(pl.col(LINE) != pl.col(first))
    where = origin.each_within(pl.col(first))
    finding = pl.format(f"{what} is already in {{}}; it must appear once.", where)
    value = pl.col(column).cast(pl.String)
    return row_problems(later, origin, "must appear once", finding, column=column, value=value)


def _passes(check: pa.Check, rows: pl.DataFrame, column: str | None = None) -> pl.Series:
    # Called one by one, pandera's checks give row masks, and its switch in the environment that
    # turns validation off for a whole pipeline does not reach them.
    output: pl.LazyFrame = check(rows.lazy(), column).check_output
    return output.collect().to_series()


def _within(cells: pl.Series, bounds: Mapping[str, float]) -> bool:
    """Whether the least and the greatest number keep to limits named ge, gt, le and lt."""
    ends = (cells.min(), cells.max()) if cells.count() else ()
    return all(getattr(operator, name)(end, at) for name, at in bounds.items() for end in ends)


def _plainly_sound(rows: pl.DataFrame, column: Column) -> bool:
    """Whether every value is sure to pass. If not, pandera's checks find the rows that fail."""
    cells, bounds = rows[column.name], column.bounds
    if column.kind == "code":
        return len(column.checks) == 1 and bool(column.codes) and all_among(cells, column.codes)
    total = float(cells.sum())  # One NaN or infinity shows in it.
    if math.isnan(total) or (math.isinf(total) and not column.infinite):
        return False
    if len(bounds) != len(column.checks) or not _within(cells, bounds):
        return False
    if column.whole and not (cells == cells.floor()).all():
        return False
    if column.allow is None or _within(cells, column.usual_bounds):
        return True
    by = rows.get_column(column.allow.by, default=None)
    if by is None or by.dtype != pl.String:
        return False
    unusual = by.filter(cells > column.usual_limit)
    return not unusual.has_nulls() and all_among(unusual, column.allow.codes)


def _missing(rows: pl.DataFrame, column: Column, origin: Origin) -> Iterator[pl.DataFrame]:
    name = column.name
    cells = rows[name]
    if column.kind == "id" and (KEY not in rows or rows[KEY].has_nulls()):
        cells = text_key(cells)  # An id of spaces is no id.
    if not cells.has_nulls():
        return
    rows = rows.filter(cells.is_null())
    if unreadable(name) in rows:
        text, rule, finding = map(pl.col(unreadable(name)).struct.field, UNREADABLE_FIELDS)
        failing = rows.filter(text.is_not_null())
        for (broken,), group in failing.group_by(rule, maintain_order=True):
            found = row_problems(group, origin, str(broken), finding, column=name, value=text)
            # So that a herd whose id cannot be read is counted among the skipped.
            yield found.with_columns(herd_id="value") if name == "herd_id" else found
        rows = rows.filter(text.is_null())
    if column.allow and column.allow.empty:
        rows = rows.filter(column.overstepped(rows.columns))
    if not column.nullable or (column.allow and column.allow.empty):
        finding = pl.lit(f"{name} is empty, but must have a value.")
        yield row_problems(rows, origin, "must have a value", finding, column=name)


def _out_of_range(rows: pl.DataFrame, column: Column, origin: Origin) -> Iterator[pl.DataFrame]:
    if column.kind not in ("number", "code") or column.any_float or _plainly_sound(rows, column):
        return
    cells = rows[column.name]
    if not cells.count():
        return
    passes = pl.Series([True])
    for check in column.checks:
        passes = _passes(check, rows, column.name) & passes
    if column.kind == "number":
        sound = cells.is_not_nan() if column.infinite else cells.is_finite()
        passes = (sound & (cells == cells.floor()) if column.whole else sound) & passes
    if column.allow and column.allow.le:
        allowed = rows.select(pl.col(column.name).is_not_null() & column.allow.covers(rows.columns))
        rule = describe_range(**column.bounds)
        yield must_be(rows.filter(~passes & allowed.to_series()), origin, column.name, rule)
        passes = allowed.to_series() | (passes & (cells <= column.usual_limit))
    if not passes.all():
        yield out_of_usual_range(rows.filter(~passes), column, origin)


def out_of_usual_range(rows: pl.DataFrame, column: Column, origin: Origin) -> pl.DataFrame:
    """The problem of each of `rows`, with a guess at what was meant."""
    hints = [_percentage_hint(column)] if column.percent else []
    if column.allow and column.allow.le:
        within = pl.col(column.name).is_between(column.usual_limit, column.allow.le, "right")
        hints.append(pl.when(within).then(pl.lit(f" {column.allow.hint}")))
    hint = pl.concat_str(hints, ignore_nulls=True) if hints else None
    return must_be(rows, origin, column.name, column.range or "a number", hint)


def _percentage_hint(column: Column) -> pl.Expr:
    value = pl.col(column.name)
    fraction = (value / 100).round_sig_figs(12)
    bounds = column.usual_bounds
    fits = (value.abs() > 1) & fraction.is_between(
        bounds.get("ge", bounds.get("gt", 0)),
        bounds.get("le", bounds.get("lt", 1)),
        closed="left" if "lt" in bounds else "both",
    )
    advice = " If this is a percentage, write " + as_text(fraction) + " or " + as_text(value) + "%."
    return pl.when(fits).then(advice)
