"""Reading what was observed, from a row for each observation or a column for each quantity."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from gleamherd.batch.groups import folded
from gleamherd.calibration.herds.errors import OTHER_NAMES, stated_sd
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.schemas import OF_HEADS, QUANTITIES, ObservationTable
from gleamherd.errors import InputError, warn
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.codes import ALL_COHORTS
from gleamherd.tables.contract import Contract, Id, ad_hoc, contract_of, field
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, refuse, row_problems
from gleamherd.tables.read.crowded import refusing_crowds
from gleamherd.tables.read.opening import check_sheet_names, choose_table, open_tables
from gleamherd.tables.read.whole import Table, read_source, warn_of_unused_columns
from gleamherd.tables.source import LINE, Origin

_TITLE = "observation table"
_LONG = "quantity", "cohort_short", "year", "value", "sd", "low", "high"
#: Each column of the wide form, with its quantity and its cohort.
_WIDE: dict[str, tuple[str, str | None]] = {
    **{name: (OTHER_NAMES.get(name, name), None) for name in (*QUANTITIES, *OTHER_NAMES)},
    **{
        f"{name}.{code}": (name, code)
        for name in ("share", "herd_size", "offtake")
        for code in ALL_COHORTS
    },
}


def read_observations(model: HerdModel, keys: Sequence[str], options: ReadOptions | None) -> Table:
    """A row for each observation, with the columns `keys` that say whose it is.

    Each has a `year`, and its `sd` if the table or the model gives one.
    """
    options = options or ReadOptions()
    whose = ad_hoc(_TITLE, {key: (Id, field("")) for key in keys})
    long = whose | contract_of(ObservationTable).without(["herd_id"])
    candidates = open_tables(model.observations, "observations", long | _wide(_WIDE), options)
    check_sheet_names(candidates, options)
    if any("quantity" in each.known or "value" in each.known for each in candidates):
        source, contract = choose_table(candidates, long, options).open(), long
    else:
        candidates = [each for each in candidates if each.known & _WIDE.keys()] or candidates
        chosen = choose_table(candidates, whose, options)
        source, contract = chosen.open(), whose | _wide([n for n in _WIDE if n in chosen.known])
        if not chosen.known & _WIDE.keys():
            finding = (
                "it has no observations. Give it the columns quantity and value, or a column for "
                "each quantity, such as herd_size, offtake, births or share.FA."
            )
            raise file_error(chosen.name, "must have observations", finding)
    read = read_source(refusing_crowds(source, contract), contract, options)
    warn_of_unused_columns(read, contract)
    rows = read.rows.select(*keys, *_LONG, LINE) if contract is long else _lengthened(read, keys)
    stated = pl.col("sd").is_null()
    rows = rows.with_columns(
        pl.col("year").fill_null(model.first_year), stated_sd(model.errors), stated=stated
    )
    refuse(*_faults(rows, read.origin, keys, model.first_year))
    for key in model.errors.keys() - {
        *rows["quantity"],
        *(rows["quantity"] + "." + rows["cohort_short"]),
    }:
        message = f"There is an error for {key}, but {read.origin.name} has no such observation."
        warn(message)
    _warn_of_percent(rows, read.origin)
    return Table(rows.drop("stated"), read.origin)


def matched(keys: pl.DataFrame) -> pl.DataFrame:
    """The columns that say whose a row is, as a scenario compares them. Only an id has a case."""
    return pl.DataFrame(
        {
            f"__gleamherd_key_{i}": text_key(cells) if cells.name == "herd_id" else folded(cells)
            for i, cells in enumerate(keys)
        }
    )


def _wide(names: Any) -> Contract:
    def number(**bounds: Any) -> tuple[Any, Any]:
        return float | None, field("", percent=True, nullable=True, **bounds)

    columns = {name: number() for name in names} | {f"{name}_sd": number(ge=0) for name in names}
    year = contract_of(ObservationTable).columns["year"]
    return ad_hoc(_TITLE, columns) | Contract(_TITLE, {"year": year}, ())


def _lengthened(read: Table, keys: Sequence[str]) -> pl.DataFrame:
    rows = pl.concat(
        read.rows.filter(pl.col(name).is_not_null()).select(
            *keys,
            quantity=pl.lit(quantity),
            cohort_short=pl.lit(cohort, pl.String),
            year="year",
            value=name,
            sd=f"{name}_sd",
            low=pl.lit(None, pl.Float64),
            high=pl.lit(None, pl.Float64),
            **{LINE: LINE},
        )
        for name, (quantity, cohort) in _WIDE.items()
        if name in read.rows
    )
    if rows.is_empty():
        raise InputError(f"{read.origin.name} has no observations: all their cells are empty.")
    return rows


def _warn_of_percent(rows: pl.DataFrame, origin: Origin) -> None:
    """In the column `sd`, 10% is the number 0.1, which nobody means of many heads."""
    sd = pl.col("sd")
    tiny = rows.filter(
        pl.col("quantity").is_in(OF_HEADS),
        sd > 0,
        sd < 1,
        pl.col("value") > 2000 * sd,
        ~pl.col("stated"),
    )
    for row in tiny.head(1).iter_rows(named=True):
        message = (
            f"{origin.name}, {origin.unit} {row[LINE]}: an sd of {row['sd']:g} heads is very small "
            f"for a value of {row['value']:g}. For a percentage, leave sd empty, and write such as "
            f'{row["quantity"]} = "10%" under [errors].'
        )
        warn(message)


def _faults(
    rows: pl.DataFrame, origin: Origin, keys: Sequence[str], first_year: int
) -> Iterator[pl.DataFrame]:
    quantity, cohort, year = pl.col("quantity"), pl.col("cohort_short"), pl.col("year")
    has_ends = pl.col("low").is_not_null() | pl.col("high").is_not_null()
    unclear = rows.filter(pl.col("value").is_not_null() == has_ends)
    yield row_problems(
        unclear, origin, "must be a value or an interval", "give either a value, or low and high."
    )
    yield must_be(rows.filter(pl.col("high") < pl.col("low")), origin, "high", "at least low")
    unnamed = rows.filter(quantity == "share", cohort.is_null())
    yield must_be(unnamed, origin, "cohort_short", "the cohort whose share this is")
    counted = "counted from 1, which is the year of the tables; or else give first_year in [herds]"
    if first_year > 1:
        counted = f"a calendar year from first_year, {first_year}"
    outside = rows.filter(~(year - first_year).is_between(0, MAX_YEARS - 1)).unique(LINE)
    yield must_be(outside, origin, "year", counted)
    growth = rows.filter(quantity == "growth_rate")
    yield must_be(
        growth.filter(cohort.is_not_null()), origin, "cohort_short", "empty for a growth_rate"
    )
    yield must_be(growth.filter(year > first_year), origin, "year", "empty for a growth_rate")
    for name in "value", "low", "high":
        shares = rows.filter(quantity == "share", ~pl.col(name).is_between(0, 1))
        sizes = rows.filter(quantity == "herd_size", pl.col(name) < 0)
        yield must_be(sizes, origin, name, "at least 0 for a herd_size")
        yield must_be(shares, origin, name, "a fraction from 0 to 1, or have a % sign")
    finding = pl.format(
        "{} is 0, so a percentage gives it no error. Give it an sd, or leave it empty if it is not "
        "known.",
        quantity,
    )
    yield row_problems(
        rows.filter("stated", sd=0), origin, "must have an error", finding, column="value"
    )
    whose = matched(rows[list(keys)])
    alike = [*whose.columns, "quantity", "cohort_short", "year"]
    yield repeats(rows.hstack(whose), alike, origin, "quantity", "this observation")
