"""The rules between the columns of a husbandry table."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import polars as pl

from gleamherd.husbandry.ages import (
    AGES,
    DAYS_IN,
    FIRST_PARTURITION,
    SLAUGHTER,
    WEANING,
    columns_for,
    in_days,
)
from gleamherd.tables.contract import header_of
from gleamherd.tables.problems import as_text, gather, row_problems, table_problem
from gleamherd.tables.schemas import bounds_of
from gleamherd.tables.source import MISFIT, Origin, unreadable

#: A juvenile's least stay, and the longest of any cohort but the adults.
LEAST_WEANING, LONGEST_STAY = bounds_of("cohort_duration_days", "FJ").values()
# Two ages that are the same in different units may differ by this much.
_ROUNDING = 1e-9


class Rule(NamedTuple):
    """The rows that break a rule, the column to blame, and what to say."""

    broken: pl.Expr
    column: str
    rule: str
    finding: pl.Expr


def rules_for(headers: Sequence[str]) -> Iterator[Rule]:
    """Those that a table with these columns can break."""
    weaning = in_days(WEANING, headers)
    for age in AGES:
        columns = columns_for(age, headers)
        yield from _given_once(age, list(columns), headers)
        for name, days in columns.items():
            yield from _in_order(age, name, pl.col(name) * days, weaning)
    growth = pl.col("growth_rate").fill_null(0) if "growth_rate" in headers else pl.lit(0.0)
    for name, sex in ("replacement_rate", "females"), ("replacement_rate_male", "males"):
        if name in headers and "death_rate_adult" in headers:
            yield _can_shrink(growth, name, sex)


@lru_cache(maxsize=16)
def _rules_of(headers: tuple[str, ...]) -> tuple[Rule, ...]:
    """Remembered, since to write the rules takes longer than to hold a few herds to them."""
    return tuple(rules_for(headers))


def broken_rules(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A problem for each rule that a row breaks."""
    if MISFIT in rows:
        rows = rows.filter(pl.col(MISFIT).is_null())
    rules = _rules_of(tuple(rows.columns))
    broken = rows.select(rule.broken.alias(str(i)) for i, rule in enumerate(rules))
    return gather(
        row_problems(rows.filter(mask), origin, rule, finding, column=name, value=_shown(name))
        for (_, name, rule, finding), mask in zip(rules, broken, strict=True)
        if mask.any()
    )


def missing_ages(table: str, headers: Sequence[str]) -> pl.DataFrame:
    """A problem for each age that has no column, or a column with no unit."""
    problems = []
    for age in AGES:
        names = ", ".join(f"{age}_{unit}" for unit in DAYS_IN)
        bare = header_of(headers, age) if age != FIRST_PARTURITION else None
        if bare:
            finding = f'"{bare}" does not say its unit. Rename it to one of {names}.'
            problems.append(table_problem(table, "must have a unit", finding, column=age))
        elif not columns_for(age, headers):
            finding = f"the column {age}_days is missing. It may be any one of {names}."
            problems.append(table_problem(table, "must be a column", finding, column=f"{age}_days"))
    return gather(problems)


def _given_once(age: str, columns: list[str], headers: Sequence[str]) -> Iterator[Rule]:
    for one, other in combinations(columns, 2):
        both = pl.col(one).is_not_null() & pl.col(other).is_not_null()
        finding = f"{one} is {{}} and {other} is {{}}. Give this age in one unit only."
        yield Rule(
            both, other, "must be in one unit", pl.format(finding, _shown(one), _shown(other))
        )
    if columns:
        typed = [*columns, *(name for name in map(unreadable, columns) if name in headers)]
        empty = pl.all_horizontal(
            (pl.col(name) if name in columns else pl.col(name).struct[0]).is_null()
            for name in typed
        )
        finding = f"{columns[0]} is empty, but this age must have a value."
        yield Rule(empty, columns[0], "must have a value", pl.lit(finding))


def _in_order(age: str, name: str, days: pl.Expr, weaning: pl.Expr) -> Iterator[Rule]:
    def rule(broken: pl.Expr, words: str, *more: pl.Expr, ending: str = ".") -> Rule:
        unit = "" if name.endswith("_days") else " ({} days)"
        shown = [_shown(name), *[as_text(days.round(1))] * bool(unit), *more]
        finding = pl.format(f"{name} is {{}}{unit}, but must be {words}{ending}", *shown)
        return Rule(broken & (days > 0), name, f"must be {words}", finding)

    if age == WEANING:
        words = f"from {LEAST_WEANING} to {LONGEST_STAY} days"
        yield rule(~days.is_between(LEAST_WEANING, LONGEST_STAY), words)
        return
    at, ending = (
        as_text(weaning.round(1)),
        ", which is {} days. Check the two ages and their units.",
    )
    if age in SLAUGHTER:
        yield rule(days < weaning - _ROUNDING, "at least the age at weaning", at, ending=ending)
    else:
        yield rule(days - weaning < 1, "a day or more above the age at weaning", at, ending=ending)
    yield rule(days - weaning > LONGEST_STAY, f"within {LONGEST_STAY} days of weaning")


def _can_shrink(growth: pl.Expr, name: str, sex: str) -> Rule:
    dying = -(-pl.col("death_rate_adult").cast(pl.Float64)).log1p()
    leaving = pl.max_horizontal(pl.col(name), dying)
    finding = pl.format(
        f"growth_rate is {{}}, but a herd must shrink more slowly than its adult {sex} leave. With "
        f"a {name} of {{}}, growth_rate must be above {{}}.",
        as_text(growth),
        _shown(name),
        as_text(((-leaving).exp() - 1).round(4)),
    )
    broken = (pl.col(name) >= 0) & (growth > -1) & (leaving + growth.cast(pl.Float64).log1p() <= 0)
    column = "growth_rate" if growth.meta.root_names() else name
    return Rule(broken, column, "must let the adults leave fast enough", finding)


def _shown(name: str) -> pl.Expr:
    return as_text(pl.col(name))
