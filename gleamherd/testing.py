"""Hypothesis strategies for valid input, to test a pipeline that embeds gleamherd.

They need the extra ``testing``.
"""

import math
from typing import Any, Literal

import polars as pl
from hypothesis import strategies as st

from gleamherd.husbandry.ages import AGES, DAYS_IN
from gleamherd.tables.codes import ADULT_COHORTS, COHORTS, FATTENING_COHORTS, FEMALE_COHORTS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.schemas import HerdTable, bounds_of

__all__ = [
    "herd_tables",
    "husbandry_tables",
    "initial_herd_structures",
    "statistics_tables",
    "survey_tables",
]

# By stage: juvenile, sub-adult, adult, fattening.
_FARM_DURATIONS = {"J": (20, 400), "S": (120, 2200), "A": (400, 5000), "N": (30, 1200)}
_FARM_RANGES = {
    "offtake_rate": (-0.2, 0.95),
    "death_rate": (0, 0.5),
    "parturition_rate": (0.3, 2.7),
    "litter_size": (1, 14),
    "birth_fraction_female": (0.3, 0.9),
    "herd_size_total": (1, 1e8),
    "purchase_rate": (0, 0.5),
    "prop_nondemo_fem_juv": (0, 0.9),
    "prop_nondemo_mal_juv": (0, 1),
}
# No herd is asked to shrink as fast as its adults leave.
_KEEPERS_RANGES = {
    "death_rate_juvenile": (0, 0.4),
    "death_rate_subadult": (0, 0.2),
    "death_rate_adult": (0, 0.2),
    "replacement_rate": (0.08, 0.6),
    "replacement_rate_male": (0.08, 0.8),
    "males_per_female": (0, 0.5),
    "growth_rate": (-0.07, 0.15),
    "purchased_share": (0, 1),
}


def _values(column: str, extreme: bool, cohort: str = "") -> st.SearchStrategy[float]:
    if not extreme:
        low, high = _FARM_RANGES[column]
        return st.floats(low, high).map(lambda value: round(value, 4))
    bounds = bounds_of(column, cohort)
    if column == "herd_size_total":  # Callers divide by it.
        bounds = bounds | {"ge": 1}
    return st.floats(bounds["ge"], bounds.get("le", bounds.get("lt")), exclude_max="lt" in bounds)


def _durations(cohort: str, extreme: bool) -> st.SearchStrategy[int]:
    stage = cohort[1]
    return st.integers(*((1 + (stage == "J"), 8000) if extreme else _FARM_DURATIONS[stage]))


def _ids(draw: st.DrawFn, least: int, most: int, ids: st.SearchStrategy[Any] | None) -> list[Any]:
    if ids is None:
        names = st.text("abcXYZ0189_é", min_size=1, max_size=6)
        ids = draw(st.sampled_from([st.integers(1, 10**6), names]))
    return draw(st.lists(ids, min_size=least, max_size=most, unique=True))


def _for_ages(draw: st.DrawFn, row: dict[str, Any], extreme: bool) -> dict[str, Any]:
    """A cohort's row with what `ages` adds: parts of a day, an open class, and purchases."""
    cohort, days = row["cohort_short"], row["cohort_duration_days"]
    durations = [days, days + draw(st.floats(0, 0.99)) * (days < 8000)]
    if cohort in ADULT_COHORTS:
        durations += [math.inf, 1e8] if extreme else [math.inf]
    return row | {
        "cohort_duration_days": float(draw(st.sampled_from(durations))),
        "purchase_rate": draw(st.just(0.0) | _values("purchase_rate", extreme, cohort)),
    }


@st.composite
def herd_tables(
    draw: st.DrawFn,
    min_herds: int = 1,
    max_herds: int = 4,
    *,
    extreme: bool = False,
    ids: st.SearchStrategy[Any] | None = None,
    ages: bool = False,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A valid cohort table and its herd table, with the rows in any order.

    Args:
        min_herds: The fewest herds; at least 1.
        max_herds: The most.
        extreme: Draw from the whole of each column's range, not from the rates of real farms.
        ids: Draws the ids. By default a table's are all integers or all text.
        ages: Also draw what ``method="ages"`` can use: open classes, fattening and purchases.
    """
    herd_ids = _ids(draw, min_herds, max_herds, ids)
    contract = contract_of(HerdTable)
    herd_columns = (list(contract.columns) if ages else contract.required)[1:]
    fattening = st.lists(st.sampled_from(FATTENING_COHORTS), unique=True)
    herds = [
        {"herd_id": herd_id} | {name: draw(_values(name, extreme)) for name in herd_columns}
        for herd_id in herd_ids
    ]
    cohorts = [
        {
            "herd_id": herd_id,
            "cohort_short": cohort,
            "cohort_duration_days": draw(_durations(cohort, extreme)),
            "offtake_rate": draw(_values("offtake_rate", extreme)),
            "death_rate": draw(_values("death_rate", extreme)),
        }
        for herd_id in herd_ids
        for cohort in (*COHORTS, *(draw(fattening) if ages else ()))
    ]
    if ages:
        cohorts = [_for_ages(draw, row, extreme) for row in cohorts]
    return pl.DataFrame(draw(st.permutations(cohorts))), pl.DataFrame(herds)


@st.composite
def husbandry_tables(
    draw: st.DrawFn,
    min_herds: int = 1,
    max_herds: int = 4,
    *,
    ids: st.SearchStrategy[Any] | None = None,
    records: bool = False,
) -> pl.DataFrame:
    """A valid husbandry table, with each age in any unit. Some herds cannot replace themselves.

    With `records`, some herds have `breeding_females`, and some have `death_rate_fattening`. The
    other arguments are those of `herd_tables`.
    """

    def number(low: float, high: float) -> float:
        return round(draw(st.floats(low, high)), 4)

    units, rows = {age: draw(st.sampled_from(list(DAYS_IN))) for age in AGES}, []
    for herd_id in _ids(draw, min_herds, max_herds, ids):
        row: dict[str, Any]
        row = {name: draw(_values(name, False)) for name in contract_of(HerdTable).required[1:]}
        row |= {name: number(*ends) for name, ends in _KEEPERS_RANGES.items()}
        weaning = number(14, 400)
        days = (
            weaning,
            weaning + number(60, 1800),
            weaning + number(0, 1500),
            weaning + number(0, 1500),
        )
        for (age, unit), value in zip(units.items(), days, strict=True):
            row[f"{age}_{unit}"] = value / DAYS_IN[unit]
        if records:
            sizes = draw(st.permutations([row["herd_size_total"], None]))
            row["herd_size_total"], row["breeding_females"] = sizes
            row["death_rate_fattening"] = draw(st.none() | st.floats(0, 0.3))
        rows.append({"herd_id": herd_id} | row)
    return pl.DataFrame(rows)


@st.composite
def survey_tables(
    draw: st.DrawFn,
    min_herds: int = 1,
    max_herds: int = 4,
    *,
    ids: st.SearchStrategy[Any] | None = None,
) -> pl.DataFrame:
    """A valid survey by class, with the rows in any order. Most of its herds are not steady.

    The arguments are those of `herd_tables`.
    """
    rows = []
    for herd_id in _ids(draw, min_herds, max_herds, ids):
        females, litter = draw(st.integers(4, 10**5)), draw(st.integers(1, 14))
        for cohort in COHORTS:
            heads = females if cohort == "FA" else draw(st.integers(1, 2 * females))
            days = math.inf if cohort in ADULT_COHORTS else draw(_durations(cohort, False))
            born = draw(st.integers(females // 4, females)) * litter if cohort[1] == "J" else None
            row = {"herd_id": herd_id, "cohort_short": cohort, "cohort_duration_days": float(days)}
            row |= {"heads": heads, "births_heads": born, "litter_size": litter}
            for name, most in ("deaths", heads // 2), ("offtake", heads), ("purchased", heads // 4):
                row[f"{name}_heads"] = draw(st.integers(0, most))
            rows.append(row)
    return pl.DataFrame(draw(st.permutations(rows)))


def initial_herd_structures() -> st.SearchStrategy[dict[str, int]]:
    """A valid `initial_herd_structure`. Cohorts may be empty, but not all the females."""
    heads = st.fixed_dictionaries({cohort: st.integers(0, 1000) for cohort in COHORTS})
    return heads.filter(lambda drawn: any(drawn[cohort] for cohort in FEMALE_COHORTS))


@st.composite
def statistics_tables(
    draw: st.DrawFn, layout: Literal["years", "faostat", "faostat_bulk"]
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Counts by `country` and `species_short`: in a `layout`, and with a row for each observation.

    The countries are Chad and Mali, the species SHP and GTS, and the years 2016 to 2019.
    """
    names = {"SHP": ("Sheep", "Meat, sheep"), "GTS": ("Goats", "Meat of goat, fresh or chilled")}
    elements = {"herd_size": "Stocks", "offtake": "Producing Animals/Slaughtered"}
    keys = (["Chad", "Mali"], list(names), list(elements), range(2016, 2020))
    cells = st.tuples(*(st.sampled_from(each) for each in keys))
    counts = draw(st.dictionaries(cells, st.integers(1000, 10**8), min_size=1, max_size=12))
    rows, long = [], []
    for (country, species, quantity, year), heads in counts.items():
        whose = {"country": country, "species_short": species, "quantity": quantity}
        long.append(whose | {"year": year, "value": float(heads)})
        value: Any = f"{heads}{draw(st.sampled_from(['', ' p', ' ep', ' b']))}"
        if layout != "years":
            unit, value = ("1000 An", heads / 1000) if species == "GTS" else ("Head", float(heads))
            item = names[species][quantity == "offtake"]
            whose = {"Area": country, "Element": elements[quantity], "Item": item, "Unit": unit}
        rows.append(whose | {"Year": year, "Value": value})
    table = pl.DataFrame(rows)
    if layout != "faostat":
        table = table.with_columns(Year=pl.format("Y{}" if layout != "years" else "{}", "Year"))
        table = table.pivot("Year", values="Value")
    if layout == "years":
        table = table.fill_null(draw(st.sampled_from(["", ":", ": c", "..", "(D)"])))
    return table, pl.DataFrame(long)
