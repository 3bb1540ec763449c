"""What was observed of the herds: a row for each observation, checked and with its error."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from gleamherd.batch.groups import folded
from gleamherd.calibration.herds.drift.years import DRIFTS, warn_of_left_out, with_drift
from gleamherd.calibration.herds.errors import stated_sd
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.statistics.areas import counts_of
from gleamherd.calibration.herds.statistics.faostat import Download
from gleamherd.calibration.herds.statistics.layouts import WIDE, in_long_form, read_layout
from gleamherd.calibration.herds.statistics.year_columns import COLUMN
from gleamherd.calibration.schemas import COUNTED, OF_HEADS
from gleamherd.errors import InputError, warn
from gleamherd.herd.seasons.schemas import COUNT_MONTH
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.ids import text_key
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import refuse, row_problems
from gleamherd.tables.read.whole import Table
from gleamherd.tables.source import LINE, Origin


def read_observations(
    model: HerdModel, keys: Sequence[str], options: ReadOptions | None, *, drift: bool = False
) -> Table:
    """A row for each observation, with the columns `keys` that say whose it is.

    Each has a `year`, and its `sd` if the table or the model gives one. `DRIFTS` is never true
    without `drift`. A download is not yet in that form, which `of_groups` gives it.
    """
    read = read_layout(model, keys, options or ReadOptions())
    return read if isinstance(read, Download) else _checked(read, keys, model, drift)


def of_groups(
    observed: Table, groups: pl.DataFrame, model: HerdModel, *, drift: bool = False
) -> Table:
    """The observations, once each herd's group is known. A download has others too."""
    if not isinstance(observed, Download):
        return observed
    rows = in_long_form(counts_of(observed, groups, model), groups.columns)
    return _checked(Table(rows, observed.origin), groups.columns, model, drift)


def _checked(read: Table, keys: Sequence[str], model: HerdModel, drift: bool) -> Table:
    if (rows := read.rows).is_empty():
        raise InputError(f"{read.origin.name} has no observations: all their cells are empty.")
    stated = pl.col("sd").is_null()
    month = pl.coalesce(COUNT_MONTH, pl.lit(model.count_month)).cast(pl.Int64, strict=False)
    rows = rows.with_columns(
        pl.col("year").fill_null(model.first_year),
        pl.when(pl.col("quantity").is_in(COUNTED)).then(month).alias(COUNT_MONTH),
        stated_sd(model.errors),
        stated=stated,
    )
    kept, left_out = rows.with_columns(pl.lit(False).alias(DRIFTS)), rows.clear()
    if drift:
        kept, left_out = with_drift(rows, matched(rows[list(keys)]).get_columns())
    refuse(*_faults(rows, read.origin, keys, model.first_year), *_without_error(kept, read.origin))
    warn_of_left_out(left_out, read.origin)
    seen = {*rows["quantity"], *(rows["quantity"] + "." + rows["cohort_short"])}
    for key in model.errors.keys() - seen:
        warn(f"There is an error for {key}, but {read.origin.name} has no such observation.")
    _warn_of_percent(rows, read.origin)
    return Table(kept.drop("stated", COLUMN), read.origin)


def matched(keys: pl.DataFrame) -> pl.DataFrame:
    """The columns that say whose a row is, as a scenario compares them. Only an id has a case."""
    return pl.DataFrame(
        {
            f"__gleamherd_key_{i}": text_key(cells) if cells.name == "herd_id" else folded(cells)
            for i, cells in enumerate(keys)
        }
    )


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
        warn(
            f"{origin.place(row[LINE])}: an sd of {row['sd']:g} heads is very small "
            f"for a value of {row['value']:g}. For a percentage, leave sd empty, and write such as "
            f'{row["quantity"]} = "10%" under [errors].'
        )


def _faults(
    rows: pl.DataFrame, origin: Origin, keys: Sequence[str], first_year: int
) -> Iterator[pl.DataFrame]:
    quantity, cohort, year = pl.col("quantity"), pl.col("cohort_short"), pl.col("year")
    has_ends = pl.col("low").is_not_null() | pl.col("high").is_not_null()
    unclear = rows.filter(pl.col("value").is_not_null() & has_ends)
    yield row_problems(
        unclear, origin, "must be a value or an interval", "give either a value, or low and high."
    )
    yield must_be(rows.filter(pl.col("high") < pl.col("low")), origin, "high", "at least low")
    unnamed = rows.filter(quantity == "share", cohort.is_null()).unique(LINE)
    yield must_be(unnamed, origin, "cohort_short", "the cohort whose share this is")
    growth = rows.filter(quantity == "growth_rate", cohort.is_not_null()).unique(LINE)
    yield must_be(growth, origin, "cohort_short", "empty for a growth_rate")
    for (header,), cells in rows.group_by(COLUMN, maintain_order=True):
        yield from _faults_in_column(cells, origin, header)
    counted = "counted from 1, which is the year of the tables; or else give first_year in [herds]"
    if first_year > 1:
        counted = f"a calendar year from first_year, {first_year}"
    outside = ~(year - first_year).is_between(0, MAX_YEARS - 1)
    late_growth = (quantity == "growth_rate") & (year > first_year)
    for wrong, rule in (outside, counted), (late_growth, "empty for a growth_rate"):
        firsts = rows.filter(wrong).unique(LINE, keep="first", maintain_order=True)
        for (header,), cells in firsts.group_by(COLUMN, maintain_order=True):
            place = None if header in WIDE else header
            yield _in_column(must_be(cells, _at(origin, place), "year", rule), place)
    whose = matched(rows[list(keys)])
    alike = [*whose.columns, "quantity", "cohort_short", "year", COUNT_MONTH]
    twice = repeats(rows.hstack(whose), alike, origin, "quantity", "this observation")
    yield twice.unique(maintain_order=True)


def _faults_in_column(
    rows: pl.DataFrame, origin: Origin, header: str | None
) -> Iterator[pl.DataFrame]:
    quantity, origin = pl.col("quantity"), _at(origin, header)
    for name in "value", "low", "high":
        shares = rows.filter(quantity == "share", ~pl.col(name).is_between(0, 1))
        sizes = rows.filter(quantity == "herd_size", pl.col(name) < 0)
        yield _in_column(must_be(sizes, origin, name, "at least 0 for a herd_size"), header)
        rule = "a fraction from 0 to 1, or have a % sign"
        yield _in_column(must_be(shares, origin, name, rule), header)


def _without_error(rows: pl.DataFrame, origin: Origin) -> Iterator[pl.DataFrame]:
    finding = pl.format(
        "{} is 0, so a percentage gives it no error. Give it an sd, or leave it empty if it is not "
        "known.",
        "quantity",
    )
    for (header,), exact in rows.filter("stated", sd=0).group_by(COLUMN, maintain_order=True):
        where, column = _at(origin, header), header or "value"
        yield row_problems(exact, where, "must have an error", finding, column=column)


def _at(origin: Origin, header: str | None) -> Origin:
    """Makes a message name the column that a value was in, before its line."""
    return replace(origin, unit=f"column {header}, {origin.unit}") if header else origin


def _in_column(problems: pl.DataFrame, header: str | None) -> pl.DataFrame:
    return problems.with_columns(column=pl.lit(header)) if header else problems
