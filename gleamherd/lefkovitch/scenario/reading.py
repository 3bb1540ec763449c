"""The scenario that changes a herd's rates from year to year, and adds animals to it."""

import warnings
from collections.abc import Iterator

import numpy as np
import polars as pl

from gleamherd.errors import InputWarning
from gleamherd.herd.methods import model_of, needs_ages
from gleamherd.herd.model import Conditions
from gleamherd.herd.options import Method
from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES, FATTENED_SHARES, HerdRates
from gleamherd.lefkovitch.factors import scale_death_hazard, scale_offtake
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.lefkovitch.schemas import ScenarioTable
from gleamherd.runtime.arrays import Floats
from gleamherd.tables.checks import must_be, out_of_usual_range, repeats
from gleamherd.tables.codes import ALL_COHORTS, CHICKENS
from gleamherd.tables.contract import contract_of, plain_name
from gleamherd.tables.herds import POSITION, Herds, cohort_index
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import printable, refuse, row_problems, table_problem
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.read.whole import Table, read_table, unused_columns
from gleamherd.tables.schemas import MOST_ADULT_FEMALES_BOUGHT, column_of
from gleamherd.tables.source import LINE, Origin

_OF_COHORT = (*COHORT_RATES, "purchase_rate")
#: The herd's own rates, each with the one cohort that its row may name.
_OF_HERD = dict.fromkeys((*BIRTH_RATES, "fertility_factor"), "FA") | dict(
    zip(FATTENED_SHARES, ("FJ", "MJ"), strict=True)
)
_LASTING = (*_OF_COHORT, *_OF_HERD, "death_hazard_factor", "offtake_factor")
_CHANGES = (*_LASTING, "added_heads")


def read_scenario(
    table: TableLike, years: int, method: Method, options: ReadOptions | None
) -> Table:
    """A `ScenarioTable` in which each row changes something, and no two disagree."""
    scenario = read_table(table, "scenario", ScenarioTable, options)
    rows, origin = scenario.rows, scenario.origin
    cohort = pl.col("cohort_short")
    idle = rows.filter(~pl.any_horizontal(map(_given, _CHANGES)))
    juvenile = cohort.is_null() | cohort.is_in(["FJ", "MJ"])
    refuse(*_unknown_columns(scenario), *_beyond_method(rows, origin, method))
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
        must_be(
            rows.filter(pl.col("purchase_rate") > 0, cohort.is_null()),
            origin,
            "cohort_short",
            "the cohort that the purchases join",
        ),
        must_be(
            rows.filter(cohort == "FA", pl.col("purchase_rate") > MOST_ADULT_FEMALES_BOUGHT),
            origin,
            "purchase_rate",
            f"at most {MOST_ADULT_FEMALES_BOUGHT} for FA",
        ),
        *(
            must_be(
                rows.filter(_given(name), cohort.is_not_null(), cohort != code),
                origin,
                name,
                f"in a row for {code} or for no cohort",
            )
            for name, code in _OF_HERD.items()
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


def scenario_for(herds: Herds, rates: HerdRates) -> pl.DataFrame | None:
    """The rows for these herds, if they ask nothing of a herd that it cannot have."""
    if (rows := herds.companions.get("scenario")) is None:
        return None
    origin, own = herds.origins["scenario"], rows.filter(_given(POSITION), _given("cohort_short"))
    places = own[POSITION].to_numpy(), cohort_index(own["cohort_short"]).to_numpy()
    absent = own.filter(rates.cohort_duration_days[places] == 0)
    finding = "the cohort table has no row for this cohort of this herd."
    problems = [row_problems(absent, origin, "must be of the herd's cohorts", finding)]
    chickens = pl.Series(herds.are(CHICKENS))
    others = rows.filter(~chickens.gather(rows[POSITION]).fill_null(chickens.all()))
    for column in map(column_of, BIRTH_RATES[:2]):
        high = others.filter(pl.col(column.name) > column.usual_limit)
        problems.append(out_of_usual_range(high, column, origin))
    refuse(*problems)
    return rows


def of_some(scenario: pl.DataFrame | None, some: slice) -> pl.DataFrame | None:
    """The rows for a slice of the herds, with their places in that slice."""
    if scenario is None:
        return None
    place = pl.col(POSITION)
    own = scenario.filter(place.is_null() | place.is_between(some.start, some.stop - 1))
    return own.with_columns(place - some.start)


def conditions(rates: HerdRates, scenario: pl.DataFrame | None, years: int) -> Iterator[Conditions]:
    """Those of each year."""
    if scenario is None:
        yield from [Conditions(rates)] * years
        return
    changing, now = (
        {*scenario["year"].unique(), *(scenario["last_year"].drop_nulls().unique() + 1)},
        rates,
    )
    for year in range(1, years + 1):
        if year in changing:
            now = _rates_in(year, rates, scenario)
        yield Conditions(now, _added_in(year, rates, scenario))


def _rates_in(year: int, rates: HerdRates, scenario: pl.DataFrame) -> HerdRates:
    rows = scenario.filter(pl.col("year") <= year, pl.col("last_year").fill_null(year) >= year)
    now = HerdRates(*(_overlaid(*each, rows) for each in rates._asdict().items()))
    by_cohort, by_herd = np.ones_like(rates.death_rate), np.ones_like(rates.litter_size)
    there = rates.cohort_duration_days > 0  # A row for all herds gives none a new cohort.
    return now._replace(
        cohort_duration_days=np.where(there, now.cohort_duration_days, 0),
        purchase_rate=now.purchase_rate * there,
        death_rate=scale_death_hazard(
            now.death_rate, _overlaid("death_hazard_factor", by_cohort, rows)
        ),
        offtake_rate=scale_offtake(now.offtake_rate, _overlaid("offtake_factor", by_cohort, rows)),
        parturition_rate=now.parturition_rate * _overlaid("fertility_factor", by_herd, rows),
    )


def _added_in(year: int, rates: HerdRates, scenario: pl.DataFrame) -> Floats | None:
    rows = scenario.filter(pl.col("year") == year, _given("added_heads"))
    if rows.is_empty():
        return None
    herds, cohorts = rates.death_rate.shape
    added = np.zeros((herds + 1, cohorts))  # The last row is for all.
    places = rows[POSITION].fill_null(herds), cohort_index(rows["cohort_short"])
    np.add.at(added, (places[0].to_numpy(), places[1].to_numpy()), rows["added_heads"].to_numpy())
    return np.where(rates.cohort_duration_days > 0, added[:-1] + added[-1:], 0)


def _given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


def _overlaid(name: str, values: Floats, rows: pl.DataFrame) -> Floats:
    """`values`, with each cell replaced by the last of `rows` that reaches it."""
    if name not in _LASTING or (rows := rows.filter(pl.col(name).is_not_null())).is_empty():
        return values
    herds, cohorts = len(values), len(ALL_COHORTS)
    last = np.full((herds + 1, cohorts + 1), -1)  # The last row and column are for all.
    cohort = cohort_index(rows["cohort_short"]).fill_null(cohorts).to_numpy()
    np.maximum.at(last, (rows[POSITION].fill_null(herds).to_numpy(), cohort), range(rows.height))
    last = np.maximum(last[:-1], last[-1])
    last = (
        np.maximum(last[:, : values.shape[-1]], last[:, -1:])
        if values.ndim == 2
        else last.max(axis=1)
    )
    return np.where(last < 0, values, rows[name].to_numpy()[last])


def _beyond_method(rows: pl.DataFrame, origin: Origin, method: Method) -> Iterator[pl.DataFrame]:
    model = model_of(method)
    for name in model.unread:
        finding = needs_ages(method, name)
        yield row_problems(
            rows.filter(_given(name)), origin, "must be run by ages", finding, column=name
        )
    fattening = rows.filter(~pl.col("cohort_short").is_in(model.cohorts))
    finding = needs_ages(method, "fattening cohorts")
    yield row_problems(fattening, origin, "must be run by ages", finding, column="cohort_short")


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
