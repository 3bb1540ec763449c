"""From a husbandry table to the cohort table and the herd table."""

import numpy as np
import polars as pl

from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Notices, Tables
from gleamherd.errors import Note
from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES, FATTENED_SHARES, FATTENING, HerdRates
from gleamherd.herd.seasons.reading import Season, half_seasons
from gleamherd.herd.seasons.schemas import COUNT_MONTH, LENGTH, MONTH_NAMES, SEASON, START
from gleamherd.husbandry.ages import AGES, in_days
from gleamherd.husbandry.equations import STATUSES, Husbandry, build_rates
from gleamherd.husbandry.errors import (
    AGE_ERRORS,
    cohort_errors,
    error_columns,
    kept_columns,
    needs_facts,
)
from gleamherd.husbandry.notices import DEFAULTS, husbandry_notices
from gleamherd.husbandry.parameters import InKeepersWords
from gleamherd.husbandry.rules import broken_rules, missing_size_or_ages
from gleamherd.husbandry.schemas import CULLED, CulledPrices, HusbandryTable
from gleamherd.production.errors import herd_errors
from gleamherd.production.feed.notices import too_much_time
from gleamherd.production.feed.schemas import DIGESTIBILITY, RationTable
from gleamherd.production.schemas import YOUNG_SOLD, LimitTable, ProductionHerdTable
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import ALL_COHORTS, ALL_SORTED_COHORTS, CHICKENS, IN_TABLE_ORDER
from gleamherd.tables.contract import Contract, contract_of
from gleamherd.tables.direct import chosen, filled
from gleamherd.tables.herds import Herds


def husbandry_of(rows: pl.DataFrame) -> Husbandry:
    """The columns of a checked table as arrays."""
    ages = rows.select(in_days(age, rows.columns) for age in AGES)

    def column(name: str) -> Floats:
        if name not in ages and name not in rows:
            return np.full(rows.height, DEFAULTS.get(name, np.nan))
        cells = (ages if name in ages else rows)[name].cast(pl.Float64)
        return filled(cells, DEFAULTS.get(name, np.nan)).to_numpy()

    return Husbandry(*map(column, Husbandry._fields))


def build_tables(herds: Herds) -> Tables:
    """The results of `build` for a checked husbandry table, which is in `herds.herds`."""
    rows, described = herds.herds, husbandry_of(herds.herds)
    surveyed = InKeepersWords(herds.are(CHICKENS), described) if needs_facts(rows.columns) else None

    def chunk(some: slice) -> dict[str, Floats]:
        rates, replacement = build_rates(described.take(some))
        shares = {name: getattr(rates, name) for name in (*FATTENED_SHARES, "herd_size_total")}
        shares["unfattened"] = rates.cohort_duration_days[:, FATTENING] == 0
        errors = cohort_errors(rows[some], surveyed.take(some)) if surveyed else {}
        return replacement._asdict() | shares | _cohort_rows(rates, errors, some.start)

    found = gather_chunks(chunk, len(herds))
    herd, codes = found.pop("herd"), chosen("cohort_short", ALL_SORTED_COHORTS, found.pop("code"))
    cohorts = [
        herds.ids.gather(herd),
        codes,
        *(pl.Series(name, found.pop(name)) for name in (*COHORT_RATES, "purchase_rate")),
        *number_columns({name: found.pop(name) for name in list(found) if name.endswith("_se")}),
        *(
            rows[name].gather(herd).set(~codes.is_in(["FA", "MA"]), None).alias(price)
            for name, price in CULLED.items()
            if name in rows
        ),
    ]
    known = *contract_of(HusbandryTable).without(SEASON).columns, *CULLED
    others = [name for name in rows.columns if name not in (*known, *FATTENED_SHARES, *AGE_ERRORS)]
    added = kept_columns(rows, described) if surveyed else []
    for sex, mark, is_sold in zip(
        ("female", "male"), YOUNG_SOLD, found.pop("unfattened").T, strict=True
    ):
        if f"live_weight_{sex}_at_slaughter" in rows:
            added.append(pl.Series(mark, is_sold.astype(np.int64)))
    size = pl.Series("herd_size_total", found.pop("herd_size_total"))
    herd_table = [
        herds.ids,
        *(pl.Series(name, getattr(described, name)) for name in BIRTH_RATES),
        size if "breeding_females" in rows or COUNT_MONTH in rows else rows["herd_size_total"],
        *(pl.Series(name, found.pop(name)) for name in FATTENED_SHARES),
        *(rows[name] for name in others),
    ]
    status = chosen("status", STATUSES, found.pop("status"))
    return {
        "cohort_level_data": pl.DataFrame(cohorts),
        "herd_level_data": pl.DataFrame(herd_table).with_columns(added),
        "diagnostics": pl.DataFrame([herds.ids, status, *number_columns(found)]),
    }


def _cohort_rows(rates: HerdRates, errors: dict[str, Floats], first_herd: int) -> dict[str, Floats]:
    herd, code = np.nonzero(rates.cohort_duration_days[:, IN_TABLE_ORDER])
    cells = herd * len(ALL_COHORTS) + np.take(IN_TABLE_ORDER, code)
    columns = {name: getattr(rates, name).take(cells) for name in (*COHORT_RATES, "purchase_rate")}
    columns |= {name: each.take(cells) for name, each in errors.items()}
    return columns | {"herd": (herd + first_herd).astype(np.uint32), "code": code.astype(np.uint32)}


def counted_herds(herds: Herds) -> Notices:
    """What was made of the size of the first herd with a season, and of a month with no season."""
    if {START, COUNT_MONTH}.isdisjoint(herds.herds.columns):
        return {}
    described, uneven = husbandry_of(herds.herds), Season.of(herds).is_uneven
    dated, notices = described.count_month > 0, dict[str, str]()
    for i in np.flatnonzero(uneven & dated)[:1].tolist():
        herd = described.take(slice(i, i + 1))
        month, mean = (
            MONTH_NAMES[int(herd.count_month[0]) - 1],
            build_rates(herd)[0].herd_size_total[0],
        )
        notices["counted"] = Note(
            f"A count of one day is turned into the year's mean, and the results are for that. So "
            f"herd {herds.ids[i]!s:.60}, counted in {month}, has {mean:,.0f} heads on average."
        )
    for name in herds.ids.filter(uneven & ~dated).head(1):
        notices["not counted"] = Note(
            f"Herd {name!s:.60} has a season of births, and its size is taken as the year's mean. "
            f"If that size was counted on one day, add a column {COUNT_MONTH} beside it."
        )
    if dated.any() and START not in herds.herds:
        notices[COUNT_MONTH] = f"{COUNT_MONTH} has no effect without {START} and {LENGTH}."
    return notices


def ration_columns() -> Contract:
    """Those that the husbandry table does not have as its own."""
    return contract_of(RationTable).without(contract_of(HusbandryTable).columns)


def _reading_ration(needs: Needs) -> Needs:
    return needs.also(herds=(ration_columns,), checks=(too_much_time,))


HUSBANDRY = Needs(
    cohorts=(),
    # Later commands read these numbers, and cannot know this table's decimal mark.
    herds=(
        HusbandryTable,
        CulledPrices,
        error_columns,
        ProductionHerdTable,
        herd_errors,
        LimitTable,
    ),
    header_check=missing_size_or_ages,
    checks=(broken_rules, half_seasons),
    notices=(husbandry_notices, counted_herds),
    with_column=((DIGESTIBILITY, _reading_ration),),
)
