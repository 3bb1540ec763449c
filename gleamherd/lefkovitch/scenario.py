"""The counts that a projection starts from, and the scenario that changes its rates."""

import warnings

import numpy as np
import polars as pl

from gleamherd.errors import InputWarning
from gleamherd.herd.daily import HerdRates
from gleamherd.lefkovitch.factors import scale_death_hazard, scale_offtake
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.lefkovitch.schemas import CountTable, ScenarioTable
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.checks import must_be, repeats
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.contract import contract_of, plain_name
from gleamherd.tables.herds import POSITION, cohort_index
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import printable, refuse, row_problems, table_problem
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table, unused_columns
from gleamherd.tables.source import LINE

_RATES = HerdRates._fields[:6]
_OF_HERD = (*_RATES[3:], "fertility_factor")
_LASTING = (*_RATES, "death_hazard_factor", "offtake_factor", "fertility_factor")
_CHANGES = (*_LASTING, "added_heads")


def read_counts(table: TableLike, options: ReadOptions | None) -> Table:
    """A `CountTable` in which each herd has its six cohorts once."""
    counts = read_table(table, "counts", CountTable, options)
    rows, origin = counts.rows, counts.origin
    listed = pl.col("cohort_short").implode().over("herd_id")
    short = rows.with_columns(absent=pl.lit(list(COHORTS)).list.set_difference(listed))
    short = short.filter(pl.col("herd_id").is_first_distinct(), pl.col("absent").list.len() > 0)
    finding = pl.format(
        "this herd has no count of {}; write 0 for none.",
        pl.col("absent").list.sort().list.join(", "),
    )
    refuse(
        repeats(rows, ["herd_id", "cohort_short"], origin, "cohort_short", "this cohort"),
        row_problems(short.drop("cohort_short"), origin, "must have all six cohorts", finding),
    )
    return counts


def counted_stock(counts: pl.DataFrame, herds: int) -> Floats:
    """The counts as ``(herds, 6)``, with NaN for a herd that has none."""
    stock = np.full((herds, len(COHORTS)), np.nan)
    places = counts[POSITION].to_numpy(), cohort_index(counts["cohort_short"]).to_numpy()
    stock[places] = counts["heads"].to_numpy()
    return stock


def read_scenario(table: TableLike, years: int, options: ReadOptions | None) -> Table:
    """A `ScenarioTable` in which each row changes something, and no two disagree."""
    scenario = read_table(table, "scenario", ScenarioTable, options)
    rows, origin = scenario.rows, scenario.origin
    cohort = pl.col("cohort_short")
    idle = rows.filter(~pl.any_horizontal(map(_given, _CHANGES)))
    juvenile = cohort.is_null() | cohort.is_in(["FJ", "MJ"])
    refuse(*_unknown_columns(scenario))
    refuse(
        must_be(
            rows.filter(pl.col("year") > MAX_YEARS),
            origin,
            "year",
            "counted from 1, the projection's first",
        ),
        row_problems(idle, origin, "must change something", "this row changes nothing."),
        must_be(
            rows.filter(pl.col("last_year") < pl.col("year")),
            origin,
            "last_year",
            "no earlier than year",
        ),
        must_be(
            rows.filter(juvenile, pl.col("cohort_duration_days") < 2),
            origin,
            "cohort_duration_days",
            "at least 2 for juveniles",
        ),
        must_be(
            rows.filter(_given("added_heads"), cohort.is_null()),
            origin,
            "cohort_short",
            "the cohort that added_heads join",
        ),
        *(
            must_be(
                rows.filter(_given(name), cohort.is_not_null(), cohort != "FA"),
                origin,
                name,
                "in a row for FA or for no cohort",
            )
            for name in _OF_HERD
        ),
        *(
            repeats(
                rows.filter(_given(name)),
                ["year", "herd_id"] + ["cohort_short"] * (name not in _OF_HERD),
                origin,
                name,
                f"this year's {name}",
            )
            for name in _LASTING
        ),
    )
    if late := rows.filter(pl.col("year") > years).height:
        message = (
            f"{origin.name}: {late:,} of {rows.height:,} rows start after the last year, and have "
            f"no effect. Years count from 1, and there are {years}."
        )
        warnings.warn(printable(message), InputWarning, stacklevel=2)
    # Of the rows in force, the last in this order holds.
    return Table(rows.sort("year", _given("herd_id"), _given("cohort_short"), LINE), origin)


def rates_in(year: int, rates: HerdRates, scenario: pl.DataFrame) -> HerdRates:
    """The rates that are in force in `year`."""
    rows = scenario.filter(pl.col("year") <= year, pl.col("last_year").fill_null(year) >= year)
    now = HerdRates(*(_overlaid(*each, rows) for each in rates._asdict().items()))
    by_cohort, by_herd = np.ones_like(rates.death_rate), np.ones_like(rates.litter_size)
    return now._replace(
        death_rate=scale_death_hazard(
            now.death_rate, _overlaid("death_hazard_factor", by_cohort, rows)
        ),
        offtake_rate=scale_offtake(now.offtake_rate, _overlaid("offtake_factor", by_cohort, rows)),
        parturition_rate=now.parturition_rate * _overlaid("fertility_factor", by_herd, rows),
    )


def years_of_change(scenario: pl.DataFrame) -> set[int]:
    """The years whose rates may differ from those of the year before."""
    return {*scenario["year"].unique(), *(scenario["last_year"].drop_nulls().unique() + 1)}


def added_in(year: int, herds: int, scenario: pl.DataFrame) -> Floats:
    """Heads that join each cohort at the start of `year`."""
    rows = scenario.filter(pl.col("year") == year, pl.col("added_heads").is_not_null())
    added = np.zeros((herds + 1, len(COHORTS)))  # The last row is for all.
    places = rows[POSITION].fill_null(herds), cohort_index(rows["cohort_short"])
    np.add.at(added, (places[0].to_numpy(), places[1].to_numpy()), rows["added_heads"].to_numpy())
    return added[:-1] + added[-1:]


def _given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


def _overlaid(name: str, values: Floats, rows: pl.DataFrame) -> Floats:
    """`values`, with each cell replaced by the last of `rows` that reaches it."""
    if name not in _LASTING or (rows := rows.filter(pl.col(name).is_not_null())).is_empty():
        return values
    herds, cohorts = len(values), len(COHORTS)
    last = np.full((herds + 1, cohorts + 1), -1)  # The last row and column are for all.
    cohort = cohort_index(rows["cohort_short"]).fill_null(cohorts).to_numpy()
    np.maximum.at(last, (rows[POSITION].fill_null(herds).to_numpy(), cohort), range(rows.height))
    last = np.maximum(last[:-1], last[-1])
    last = np.maximum(last[:, :-1], last[:, -1:]) if values.ndim == 2 else last.max(axis=1)
    return np.where(last < 0, values, rows[name].to_numpy()[last])


def _unknown_columns(scenario: Table) -> list[pl.DataFrame]:
    """Notes are welcome. Any other column is meant to change something, or to say for whom."""
    known, problems = contract_of(ScenarioTable), []
    for name in unused_columns(scenario, known):
        word = plain_name(name).split("_")[0]
        meant = [column for column in known.columns if word and column.startswith(word)]
        finding = f"a scenario has no column {name[:60]}. " + (
            f"Is it meant to be {meant[0]}?"
            if meant
            else f"It can change {', '.join(_CHANGES)}. A column of notes must be named note."
        )
        problems.append(table_problem(scenario.origin.name, "must be known", finding))
    return problems
