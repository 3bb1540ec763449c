"""Reading a table of mandibles: with a column of age classes, or a column for each class."""

import itertools
from collections.abc import Sequence
from typing import Any

import polars as pl

from gleamherd.culling.ages import AgeClasses
from gleamherd.culling.mandibles import wide_counts
from gleamherd.errors import InputError, warn
from gleamherd.tables.contract import ad_hoc, field
from gleamherd.tables.ids import warn_of_twins
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error
from gleamherd.tables.read.opening import TableLike, check_sheet_names, open_tables
from gleamherd.tables.read.whole import Table, read_source, warn_of_unused_columns
from gleamherd.tables.source import Source

_TITLE = "mandible table"
_CLASS_COLUMNS = "age_class", "payne_group", "payne_class", "payne_stage", "payne", "class"
#: These count only where a table has none of those above.
_LIKE_SPELLINGS = [
    name
    for parts in itertools.product(
        ("age", "payne", "paynes", "payne's", "payne_age", "payneage"),
        ("_", ""),
        ("class", "classes", "group", "stage"),
    )
    if (name := "".join(parts)) not in _CLASS_COLUMNS
]
_GROUP_COLUMNS = "site", "period"
_Fields = dict[str, tuple[Any, Any]]


def read_mandibles(
    table: TableLike,
    ages: AgeClasses,
    class_column: str | None,
    group_columns: str | Sequence[str] | None,
    count_column: str | None,
    options: ReadOptions | None,
) -> Table:
    """The rows, with the columns `age_class` as typed, `site` and `count`."""
    options = options or ReadOptions()
    named = [group_columns] if isinstance(group_columns, str) else list(group_columns or ())
    groups, counted = named or list(_GROUP_COLUMNS), count_column or "count"
    tiers = [[class_column]] if class_column else [list(_CLASS_COLUMNS), _LIKE_SPELLINGS]
    every = list(itertools.chain(*tiers))
    fields = _counts([counted], required=bool(count_column)) | _texts(groups, required=bool(named))
    source = _open(table, fields | _texts(every, nullable=True), every, options)
    present = ([name for name in tier if name in source.columns] for tier in tiers)
    classes = [class_column] if class_column else next(filter(None, present), [])

    if classes:
        read = _read(source, fields | _texts(classes, required=True, nullable=True), options)
        filled = [name for name in classes if read.rows[name].count() or name == class_column]
        if len(filled) != 1:
            raise _no_class_column(source.origin.name)
        rows = read.rows.with_columns(
            age_class=read.rows[filled[0]], count=read.rows[counted].fill_null(1)
        )
        groups = [name for name in groups if read.rows[name].count()]
    elif not count_column and (classes := wide_counts.class_columns(source, ages, groups)):
        groups = named or [name for name in groups if name in source.columns]
        groups = groups or wide_counts.label_column(source.columns, classes)
        labels = _texts(groups, required=True, nullable=True)
        read = _read(
            source, labels | _counts(classes, required=True, nullable=True), options, wide=True
        )
        rows = wide_counts.as_rows(read, classes, groups)
    else:
        raise _no_class_column(source.origin.name)
    site = pl.concat_str(groups, separator=" ") if groups else pl.lit("Mandibles")
    rows = rows.with_columns(site=site)
    warn_of_twins(rows["site"], source.origin.name)
    return Table(rows, read.origin)


def _texts(names: list[str], *, required: bool = False, nullable: bool = False) -> _Fields:
    return {name: (str if required else str | None, field("", nullable=nullable)) for name in names}


def _counts(names: list[str], *, required: bool, nullable: bool = False) -> _Fields:
    kind = float if required else float | None
    return {name: (kind, field("", whole=True, nullable=nullable, ge=0, le=1e9)) for name in names}


def _open(table: TableLike, fields: _Fields, classes: list[str], options: ReadOptions) -> Source:
    """Of a workbook, the sheet that is named, or else the one with age classes."""
    candidates = open_tables(table, "mandibles", ad_hoc(_TITLE, fields), options)
    check_sheet_names(candidates, options)
    wanted = {name.casefold().strip() for name in options.sheets}
    ranks = []
    for each in candidates:  # A named sheet with no known column may be for another table.
        named, aged = (each.sheet or "").casefold().strip() in wanted, each.known & set(classes)
        ranks.append((named and bool(each.known), bool(aged), named, len(each.known)))
    best = [each for each, rank in zip(candidates, ranks, strict=True) if rank == max(ranks)]
    if len(best) > 1 and best[0].known:
        name = best[0].name
        warn(f"Of the sheets that may hold mandibles, {name} is read. --sheet names another.")
    return best[0].open()


def _read(source: Source, fields: _Fields, options: ReadOptions, *, wide: bool = False) -> Table:
    contract = ad_hoc(_TITLE, fields)
    read = read_source(source, contract, options, warn_of_totals=not wide)  # That form has its own.
    warn_of_unused_columns(read, contract)
    return read


def _no_class_column(name: str) -> InputError:
    finding = (
        f"exactly one of {', '.join(_CLASS_COLUMNS)} must hold the age classes. "
        "Name the column with --class-column, or give a column of counts for each class."
    )
    return file_error(name, "must have a class column", finding)
