"""What a look ahead assumed, as a table that a reviewer can check."""

from collections.abc import Iterator

import polars as pl

from gleamherd.production.schemas import LIMITS, LimitTable, ProductionHerdTable
from gleamherd.production.species import species_name
from gleamherd.projection.keeper.words import last_year_of
from gleamherd.report.content import Section
from gleamherd.report.results import Results
from gleamherd.report.topics import events
from gleamherd.report.words import as_given, capital
from gleamherd.tables.contract import contract_of
from gleamherd.tables.display import counted, year_name

_COLUMNS = contract_of(ProductionHerdTable).columns | contract_of(LimitTable).columns
_NAMES = {
    "price_live_weight": "Price of live weight",
    "price_per_head": "Price of an animal",
    "purchase_price_per_head": "Price of an animal that is bought",
    "price_milk": "Price of milk",
    "price_fibre": "Price of fibre",
    "price_feed": "Price of feed",
    "cost_per_head": "Other costs of a head",
    "max_herd_size": "Limit on a herd's size",
    "max_feed_dry_matter": "Limit on a herd's feed",
}
_RULES = {
    "max_size": ("Limit on the heads", "{} of each herd's size at the start"),
    "max_feed": ("Limit on the feed", "{} of each herd's need at the start"),
    "rebuild_below": (
        "Rebuilding",
        "All newly weaned females are kept below {} of the size at the start",
    ),
}
_MOST_ROWS = 100


def has_limit(results: Results) -> bool:
    """Whether some herd has one."""
    stated = results.record.get("assumed", {}).keys() & set(LIMITS)
    return bool(stated or results.option("max_size") or results.option("max_feed"))


def add_assumptions(section: Section, results: Results) -> None:
    """The years, the discount rate, the effects and the costs, the prices, and the limits."""
    rows = [*_years(results), *events.assumptions(results), *_of_tables(results), *_rules(results)]
    table = pl.DataFrame(rows, ["what", "for", "value", "standard error"], orient="row")
    table = table.select(cells.replace("", "–") for cells in table if (cells != "").any())
    section.topic("What was assumed").list("The inputs of this run", table, rows=_MOST_ROWS)


def _years(results: Results) -> Iterator[events.Assumption]:
    first = results.option("forecast_from") or results.option("first_year", 1)
    last = last_year_of(results.record.get("options", {}))
    span = f"{capital(year_name(first))} to {last} ({counted(last - first + 1, 'year')})"
    yield "Years", "", span, ""
    if (rate := results.option("discount_rate")) is not None and "benefit_cost" in results:
        yield "Discount rate", "", f"{as_given(100 * rate)}% a year", ""


def _of_tables(results: Results) -> Iterator[events.Assumption]:
    assumed = results.record.get("assumed", {})
    for column, name in _NAMES.items():
        unit = str(_COLUMNS[column].unit).replace("money", results.currency).strip()
        for code, ends in assumed.get(column, {}).items():
            error = assumed.get(f"{column}_se", {}).get(code, ())
            whom = (
                species_name(code) if code else "herds" if len(assumed[column]) == 1 else "others"
            )
            yield name, whom, f"{as_given(*ends)} {unit}".strip(), as_given(*error) or "none"


def _rules(results: Results) -> Iterator[events.Assumption]:
    for option, (name, words) in _RULES.items():
        if share := results.option(option):
            yield name, "", words.format(f"{as_given(100 * share)}%"), ""
    if not has_limit(results):
        yield "Limit on the heads or the feed", "", "None: feed and land never run out", ""
