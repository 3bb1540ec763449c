"""The rules between the cells of a survey, and between the rows of a herd."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import TypeVar

import polars as pl

from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.husbandry.rules import LEAST_WEANING, Rule, is_empty, problems_of
from gleamherd.husbandry.survey.equations import Counted
from gleamherd.tables.codes import CHICKENS, COHORTS, SPECIES
from gleamherd.tables.contract import code_in
from gleamherd.tables.problems import as_text, gather
from gleamherd.tables.schemas import FOR_CHICKENS, bounds_of
from gleamherd.tables.source import KEY, MISFIT, Origin

Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)

_NEEDED = "herd_id", "cohort_short", *Counted._fields[:-1]
#: Working columns, with what each row needs to know of its whole herd.
_FEMALES, _BIRTHS, _LITTER, _IS_CHICKENS = (
    pl.col(f"__gleamherd_{name}") for name in ("females", "births", "litter", "chickens")
)
# At a higher hazard, so few outlast the stay that a rate below 1 cannot say how few.
_MOST_LEAVING = 20
_CLASS, _HEADS, _DAYS = pl.col("cohort_short"), pl.col("heads"), pl.col("cohort_duration_days")
_IS_JUVENILE = _CLASS.is_in(["FJ", "MJ"])


def impossible_counts(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    """A problem for each rule that a row breaks."""
    if not (rules := rules_for(tuple(rows.columns))):
        return gather([])
    if MISFIT in rows:
        rows = rows.filter(pl.col(MISFIT).is_null())
    return problems_of(rules, with_herd_facts(rows), origin)


def with_herd_facts(rows: Frame) -> Frame:
    """With the working columns that the rules read. They are null if the herd's are unsound."""
    headers = rows.collect_schema().names()
    herd = KEY if KEY in headers else "herd_id"
    numbers = [name for name in (*Counted._fields, "litter_size") if name in headers]
    rows = rows.with_columns(pl.col(numbers).cast(pl.Float64), _CLASS.cast(pl.String))

    def of_class(code: str, name: str) -> pl.Expr:
        return pl.when(code == _CLASS, pl.col(name) >= 0).then(name).max().over(herd)

    litter = pl.col("litter_size").max().over(herd) if "litter_size" in headers else pl.lit(None)
    chickens = _CLASS.is_not_null() & (code_in(headers, SPECIES) == CHICKENS)
    facts = (
        (_FEMALES, of_class("FA", "heads")),
        (_BIRTHS, of_class("FJ", "births_heads") + of_class("MJ", "births_heads")),
        (_LITTER, litter.fill_null(1.0)),
        (_IS_CHICKENS, chickens.any().over(herd)),
    )
    return rows.with_columns(fact.alias(name.meta.output_name()) for name, fact in facts)


@lru_cache(maxsize=16)
def rules_for(headers: tuple[str, ...]) -> tuple[Rule, ...]:
    """None for a table that lacks a column, which is refused for that."""
    if not set(_NEEDED) <= set(headers):
        return ()
    return *_of_heads(headers), *_of_births(headers), *_of_purchases(headers), *_of_stay()


def _rule(broken: pl.Expr, column: str, rule: str, finding: str, *values: pl.Expr) -> Rule:
    """`finding` follows the column's name and its value, and has a {} for each of `values`."""
    shown = map(as_text, (pl.col(column), *values))
    return Rule(broken, column, rule, pl.format(f"{column} is {{}}, {finding}", *shown))


def _of_heads(headers: Sequence[str]) -> Iterator[Rule]:
    no_females = (_CLASS == "FA") & (_HEADS == 0)
    finding = "but a herd must have adult females. Its births are counted for each of them."
    yield _rule(no_females, "heads", "must be above 0 for adult females", finding)
    for name in filter(headers.__contains__, Counted._fields[2:]):
        from_none = (_HEADS == 0) & (pl.col(name) > 0) & (_CLASS != "FA")
        from_none &= _IS_JUVENILE if name == "births_heads" else True
        finding = (
            "but heads is 0. Give the mean heads over the year: 12 animals that each stay for "
            "a month are 1 head."
        )
        yield _rule(from_none, name, "must be 0 in a class with no heads", finding)


def _of_births(headers: Sequence[str]) -> Iterator[Rule]:
    name = "births_heads"
    finding = (
        "but births must stand on the rows of FJ and MJ, and not on that of the mothers. If you "
        "do not know their sex, write half on each."
    )
    elsewhere = _CLASS.is_in(COHORTS) & ~_IS_JUVENILE & (pl.col(name) > 0)
    yield _rule(elsewhere, name, "must be on the rows of FJ and MJ", finding)
    finding = f"{name} is empty, but FJ and MJ must each have their births. Write 0 for none."
    yield Rule(_IS_JUVENILE & is_empty(name, headers), name, "must have a value", pl.lit(finding))

    usual, rate = bounds_of("parturition_rate"), _BIRTHS / _FEMALES / _LITTER
    most = pl.when(_IS_CHICKENS).then(FOR_CHICKENS.le).otherwise(usual["le"])
    once = (_CLASS == "FJ") & (_FEMALES > 0) & (_LITTER > 0)
    found = (
        "the herd has {} births and {} adult females. With a litter_size of {}, that is {} "
        "parturitions a year for each, but must be "
    )
    values = [as_text(each) for each in (_BIRTHS, _FEMALES, _LITTER, rate.round_sig_figs(3))]
    few = f"at least {usual['ge']}. Give the births of a whole year, or add several herds together."
    many = (
        "at most {}. If the females have several young at a birth, give litter_size. If not, check "
        f"the births and the heads of FA. {FOR_CHICKENS.hint}"
    )
    rule = "must give a possible parturition rate"
    yield Rule(once & (rate < usual["ge"]), name, rule, pl.format(found + few, *values))
    yield Rule(once & (rate > most), name, rule, pl.format(found + many, *values, as_text(most)))


def _of_purchases(headers: Sequence[str]) -> Iterator[Rule]:
    if "purchased_heads" in headers:
        of_females, of_others = (bounds_of("purchase_rate", code)["le"] for code in ("FA", "FS"))
        most = pl.when(_CLASS == "FA").then(of_females).otherwise(of_others)
        many = (_FEMALES > 0) & (pl.col("purchased_heads") / _FEMALES > most)
        finding = "but must be at most {} for each of the {} adult females."
        rule = "must fit the adult females"
        yield _rule(many, "purchased_heads", rule, finding, most, _FEMALES)


def _of_stay() -> Iterator[Rule]:
    brief = _IS_JUVENILE & _DAYS.is_between(1, LEAST_WEANING, closed="left")
    words = f"must be at least {LEAST_WEANING} for juveniles"
    yield _rule(brief, "cohort_duration_days", words, f"but {words}.")
    leaving = pl.col("deaths_heads") + pl.col("offtake_heads")
    stay = DAYS_A_YEAR * _HEADS / leaving
    finding = (
        "but {} die or are sold in the year. So an animal would stay in this class for only {} "
        "days. Check that heads is the mean over the year, and check cohort_duration_days."
    )
    too_fast = (stay > 0) & (_DAYS.clip(1, DAYS_A_YEAR) > _MOST_LEAVING * stay)
    rule = "must fit the deaths and the offtake"
    yield _rule(too_fast, "heads", rule, finding, leaving, stay.round_sig_figs(2))
