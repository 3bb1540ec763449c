"""Finding the layout of a table of statistics, and giving it a row for each observation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from gleamherd.calibration.herds.errors import OTHER_NAMES
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.statistics import faostat
from gleamherd.calibration.herds.statistics.marks import read_marked
from gleamherd.calibration.herds.statistics.names import missing_values
from gleamherd.calibration.herds.statistics.year_columns import (
    COLUMN,
    row_for_each_year,
    with_years,
    year_columns,
)
from gleamherd.calibration.schemas import QUANTITIES, ObservationTable, YearColumnsTable
from gleamherd.errors import InputError, printable, tell
from gleamherd.herd.seasons.schemas import COUNT_MONTH
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.contract import Contract, Id, ad_hoc, contract_of, field, plain_name
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse
from gleamherd.tables.read.crowded import refusing_crowds
from gleamherd.tables.read.header import missing_columns, standard_names
from gleamherd.tables.read.opening import check_sheet_names, choose_table, is_named, open_tables
from gleamherd.tables.read.whole import Table, warn_of_unused_columns
from gleamherd.tables.source import LINE, Candidate, Source

_TITLE = "observation table"
_LONG = {"quantity": pl.String, "cohort_short": pl.String, "year": pl.Int64, COLUMN: pl.String}
_LONG |= dict.fromkeys(("value", "sd", "low", "high", COUNT_MONTH), pl.Float64)
_NO_OBSERVATIONS = (
    "it has no observations. Give it a column for each quantity, such as herd_size, offtake, "
    "births or share.FA. Or give it the column quantity, with the column value or with a column "
    "for each year, such as 2016. A FAOSTAT download must be in English, with Area, Element and "
    "Item."
)
#: Each column of the wide form, with its quantity and its cohort.
WIDE: dict[str, tuple[str, str | None]] = {
    **{name: (OTHER_NAMES.get(name, name), None) for name in (*QUANTITIES, *OTHER_NAMES)},
    **{
        f"{name}.{code}": (name, code)
        for name in ("share", "herd_size", "offtake")
        for code in ALL_COHORTS
    },
}


def read_layout(model: HerdModel, keys: Sequence[str], options: ReadOptions) -> Table:
    """The observations in the long form, with the columns `keys`; or else a `Download`."""
    whose = ad_hoc(_TITLE, {key: (Id, field("")) for key in keys})
    long = whose | contract_of(ObservationTable).without(["herd_id"])
    download = faostat.contract_for({})
    signs = download.without(download.columns.keys() - faostat.SIGNS)
    candidates = open_tables(
        model.observations, "observations", signs | long | _wide(WIDE), options
    )
    check_sheet_names(candidates, options)
    if chosen := _download_among(candidates, model, options):
        years = {} if "value" in chosen.known else year_columns(chosen.open())
        source = _opened(chosen, faostat.contract_for(years), options)
        return faostat.read_download(source, years, model, options)
    candidates = [each for each in candidates if not _is_download(each)]
    if any("quantity" in each.known or "value" in each.known for each in candidates):
        return _read_rows(choose_table(candidates, long, options), whose, long, options)
    return _read_wide(candidates, whose, options)


def _is_own(table: Candidate) -> bool:
    return "quantity" in table.known or bool("year" in table.known and table.known & WIDE.keys())


def _is_download(table: Candidate) -> bool:
    known = set(map(plain_name, table.known))
    return known.issuperset(map(plain_name, faostat.SIGNS)) and not _is_own(table)


def _download_among(
    candidates: list[Candidate], model: HerdModel, options: ReadOptions
) -> Candidate | None:
    """The download, unless a workbook has the user's own observations beside it."""
    tables = [each for each in candidates if _is_own(each) or _is_download(each)]
    tables = [each for each in tables if is_named(each.sheet, options.sheets)] or tables
    if not any(map(_is_download, tables)) or (any(map(_is_own, tables)) and not model.area):
        return None
    if len(tables) > 1:
        names = " and ".join(each.name for each in tables)
        raise InputError(f"{names} could each be the {_TITLE}. Name one with --sheet.")
    return tables[0]


def _read_rows(chosen: Candidate, whose: Contract, long: Contract, options: ReadOptions) -> Table:
    """A table with a column `quantity`, and with either its values or its years as columns."""
    source, keys = chosen.open(), list(whose.columns)
    if chosen.known & {"value", "low", "high"}:
        read = _read(source, long, options)
        rows = in_long_form(read.rows, keys)
    elif years := year_columns(source):
        contract = whose | contract_of(YearColumnsTable).without(["herd_id"])
        kept, contract = list(contract.columns), with_years(contract, years, long.columns["value"])
        read = _read(_opened(chosen, contract, options), contract, options)
        rows = in_long_form(row_for_each_year(read.rows, years, kept), keys)
    else:
        refuse(missing_columns(chosen.name, source.columns, long))
        raise file_error(chosen.name, "must have observations", _NO_OBSERVATIONS)
    empty = pl.all_horizontal(pl.col("value", "low", "high").is_null())
    if (missing := rows.filter(empty)).height:
        where = missing_values(missing, read.origin)
        tell(printable(f"{read.origin.name} has missing values, which are left out: {where}."))
    return Table(rows.filter(~empty), read.origin)


def _read_wide(candidates: list[Candidate], whose: Contract, options: ReadOptions) -> Table:
    candidates = [each for each in candidates if each.known & WIDE.keys()] or candidates
    chosen = choose_table(candidates, whose, options)
    source, contract = chosen.open(), whose | _wide([n for n in WIDE if n in chosen.known])
    if not chosen.known & WIDE.keys():
        raise file_error(chosen.name, "must have observations", _NO_OBSERVATIONS)
    read = _read(source, contract, options)
    return Table(_lengthened(read, list(whose.columns)), read.origin)


def _opened(chosen: Candidate, contract: Contract, options: ReadOptions) -> Source:
    """The table as one of `contract`, which could not be known before its header was."""
    source = chosen.open()
    path = source.origin.path
    if chosen.sheet and path and path.is_file():  # A sheet's cells are typed by the contract.
        again = open_tables(path, "", contract, replace(options, sheet=chosen.sheet))
        return next(each for each in again if each.sheet == chosen.sheet).open()
    names = standard_names(source.origin.name, source.columns, contract)
    renamed = dict(zip(source.columns, names, strict=True))
    return replace(
        source,
        columns=names,
        batches=lambda: (each.rename(renamed) for each in source.batches()),
        part=source.part if names == source.columns else None,
    )


def _read(source: Source, contract: Contract, options: ReadOptions) -> Table:
    read = read_marked(refusing_crowds(source, contract), contract, options)
    warn_of_unused_columns(read, contract)
    return read


def in_long_form(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """With the long form's columns, and no others."""
    absent = (pl.lit(None, kind).alias(name) for name, kind in _LONG.items() if name not in rows)
    return rows.with_columns(absent).select(*keys, *_LONG, LINE)


def _wide(names: Any) -> Contract:
    def number(**bounds: Any) -> tuple[Any, Any]:
        return float | None, field("", percent=True, nullable=True, **bounds)

    columns = {name: number() for name in names} | {f"{name}_sd": number(ge=0) for name in names}
    when = {name: contract_of(ObservationTable).columns[name] for name in ("year", COUNT_MONTH)}
    return ad_hoc(_TITLE, columns) | Contract(_TITLE, when, ())


def _lengthened(read: Table, keys: Sequence[str]) -> pl.DataFrame:
    rows = pl.concat(
        read.rows.filter(pl.col(name).is_not_null()).select(
            *keys,
            "year",
            COUNT_MONTH,
            LINE,
            pl.lit(name).alias(COLUMN),
            quantity=pl.lit(quantity),
            cohort_short=pl.lit(cohort, pl.String),
            value=name,
            sd=f"{name}_sd",
        )
        for name, (quantity, cohort) in WIDE.items()
        if name in read.rows
    )
    return in_long_form(rows, keys)
