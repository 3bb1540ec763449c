"""The rules between the columns of a husbandry table."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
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
from gleamherd.husbandry.equations import SIZES
from gleamherd.tables.contract import header_of, plain_name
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
    yield from _one_size(headers)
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
    return problems_of(_rules_of(tuple(rows.columns)), rows, origin)


def problems_of(rules: Sequence[Rule], rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A problem for each of `rules` that a row breaks."""
    if MISFIT in rows:
        rows = rows.filter(pl.col(MISFIT).is_null())
    broken = rows.select(rule.broken.alias(str(i)) for i, rule in enumerate(rules))
    return gather(
        row_problems(rows.filter(mask), origin, rule, finding, column=name, value=_shown(name))
        for (_, name, rule, finding), mask in zip(rules, broken, strict=True)
        if mask.any()
    )


def are_kept(rules: Iterable[Rule], rows: pl.LazyFrame) -> pl.LazyFrame:
    """For pandera: whether each row keeps all the rules."""
    broken = pl.any_horizontal(False, *(rule.broken.fill_null(False) for rule in rules))
    return rows.with_columns(kept=~broken).select("kept")


def is_empty(name: str, headers: Sequence[str]) -> pl.Expr:
    """Whether nothing was typed. A cell that cannot be read is another problem."""
    empty = pl.col(name).is_null()
    if unreadable(name) in headers:
        return empty & pl.col(unreadable(name)).struct[0].is_null()
    return empty


def missing_size_or_ages(table: str, headers: Sequence[str]) -> pl.DataFrame:
    """A problem for the size and each age that has no column, and for an age with no unit."""
    problems = []
    if not set(SIZES) & set(headers):
        finding = f"the column {SIZES[0]} is missing. Give it, or {SIZES[1]} in its place."
        others = {plain_name(header[:200]): header for header in headers}
        for name in SIZES:
            for near in difflib.get_close_matches(name, others, n=1, cutoff=0.7):
                finding += f' Is "{others[near]}" meant to be {name}?'
        problems.append(table_problem(table, "must be a column", finding, column=SIZES[0]))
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


def _one_size(headers: Sequence[str]) -> Iterator[Rule]:
    total, females = SIZES
    columns = [name for name in SIZES if name in headers]
    if columns:
        neither = pl.all_horizontal(is_empty(name, headers) for name in columns)
        finding = f"{columns[0]} is empty, but a herd must have {total} or {females}."
        yield Rule(neither, columns[0], "must have a value", pl.lit(finding))
    if len(columns) == 2:
        both = pl.col(total).is_not_null() & pl.col(females).is_not_null()
        finding = (
            f"{total} is {{}} and {females} is {{}}. Give only the one that you know best: build "
            "works out the other."
        )
        shown = pl.format(finding, _shown(total), _shown(females))
        yield Rule(both, females, f"must not stand beside {total}", shown)
    if females in headers and "birth_fraction_female" in headers:
        bought = pl.col("purchased_share").fill_null(0) if "purchased_share" in headers else 0
        none = (pl.col("birth_fraction_female") + bought == 0) & pl.col(females).is_not_null()
        finding = (
            f"birth_fraction_female is 0 and no females are bought, so no herd keeps its {females}."
        )
        yield Rule(none, females, "must be replaced", pl.lit(finding))


def _given_once(age: str, columns: list[str], headers: Sequence[str]) -> Iterator[Rule]:
    for one, other in combinations(columns, 2):
        both = pl.col(one).is_not_null() & pl.col(other).is_not_null()
        finding = f"{one} is {{}} and {other} is {{}}. Give this age in one unit only."
        yield Rule(
            both, other, "must be in one unit", pl.format(finding, _shown(one), _shown(other))
        )
    if columns:
        empty = pl.all_horizontal(is_empty(name, headers) for name in columns)
        finding = f"{columns[0]} is empty, but this age must have a value."
        yield Rule(empty, columns[0], "must have a value", pl.lit(finding))


def _in_order(age: str, name: str, days: pl.Expr, weaning: pl.Expr) -> Iterator[Rule]:
    def rule(broken: pl.Expr, words: str, *more: pl.Expr, ending: str = ".") -> Rule:
        unit = "" if name.endswith("_days") else " ({} days)"
        shown = [_shown(name), *([as_text(days.round(1))] if unit else []), *more]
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
