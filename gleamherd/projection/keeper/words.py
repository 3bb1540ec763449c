"""Limits and recovery in words, for the summary and the report."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import polars as pl

from gleamherd.projection.keeper.recovery import (
    BASELINE_LIMIT,
    FALL,
    FALL_CHANCE,
    LEAST_FALL,
    LIMIT,
    LIMIT_CHANCE,
    LOWEST,
    OF_RECOVERY,
    RECOVERY,
    RECOVERY_CHANCE,
)
from gleamherd.tables.display import chance, counted, year_name

_NO_REBUILDING = (
    "The keepers sell as many young females after the loss as before it. If they would keep them, "
    "add such as --rebuild-below 90%."
)


def last_year_of(options: Mapping[str, Any]) -> int:
    """That of a run with these options."""
    return int(options.get("first_year", 1) + options.get("years", 1) - 1)


def asks_of_losses(options: Mapping[str, Any], facts: Mapping[str, Any], role: str = "") -> bool:
    """Whether a forecast has shocks, rebuilding, or a scenario of that `role` or of any.

    Without those, a fall is only the ordinary ups and downs, and is left to the tables.
    """
    start = options.get("forecast_from") or 1
    return bool(options.get("shock_probability") or options.get("rebuild_below")) or any(
        event["role"].startswith(role) and (event["last_year"] or start) >= start
        for event in facts.get("events", ())
    )


def has_loss(rows: pl.DataFrame, last_year: int) -> pl.Series:
    """Whether each falls in most runs, and then stops falling. A steady decline is no such loss."""
    if LOWEST not in rows:
        return pl.repeat(False, rows.height, eager=True)
    likely = rows[FALL_CHANCE].fill_null(1) >= 0.5 if FALL_CHANCE in rows else True
    return ((rows[LOWEST] <= last_year) & likely).fill_null(False)


def loss_in_short(row: Mapping[str, Any], last_year: int) -> str:
    """Such as "a fall of 35%, and recovery in 2042"."""
    back = f"no recovery by the end of {year_name(last_year)}"
    if row[RECOVERY] is not None:
        back = f"recovery by the start of {year_name(row[RECOVERY])}"
    return f"a fall of {row[FALL]:.0%}, and {back}"


def loss_in_words(subject: str, row: Mapping[str, Any], last_year: int) -> str:
    """Of a herd or a group that `has_loss`. The `subject` is such as "The herd"."""
    fall = f"{row[FALL]:.0%}, and is lowest at the start of {year_name(row[LOWEST])}"
    end = f"by the end of {year_name(last_year)}"
    when = row[RECOVERY] and f"at the start of {year_name(row[RECOVERY])}"
    back = (
        f"is back at its earlier size {when}" if when else f"is not back at its earlier size {end}"
    )
    words = f"{subject} falls by {fall}. It {back}."
    if row.get(RECOVERY_CHANCE) is None:
        return words
    runs = "the runs"
    if row[FALL_CHANCE] < 0.99:
        runs = f"the {chance(row[FALL_CHANCE])} of runs that fall by {LEAST_FALL:.0%} or more"
    odds = f"The chance of recovering {end} is {chance(row[RECOVERY_CHANCE])}."
    return f"{words} These are the medians of {runs}. {odds}"


class Reactions:
    """Sees a table of herds part by part, and tells when they reach their limit and recover."""

    def __init__(self) -> None:
        self._herds = self._sometimes_limited = 0
        self._limits: dict[str, Counter[int]] = {}
        self._losses: Counter[tuple[int, int | None]] = Counter()
        self._first: dict[str, Any] = {}

    def add(self, herds: pl.DataFrame) -> "Reactions":
        """The `diagnostics` of `project` or `compare`, or the `risk` of `simulate`."""
        self._herds += herds.height
        if not self._first and herds.height:
            self._first = {name: herds[name][0] for name in OF_RECOVERY if name in herds}
        for name in {LIMIT, BASELINE_LIMIT}.intersection(herds.columns):
            years = herds[name].drop_nulls().value_counts()
            self._limits.setdefault(name, Counter()).update(dict(years.rows()))
        if LIMIT_CHANCE in herds:
            self._sometimes_limited += int(
                (herds[LIMIT].is_null() & (herds[LIMIT_CHANCE] > 0)).sum()
            )
        if LOWEST in herds:
            falls = herds.filter(has_loss(herds, 2**31)).group_by(LOWEST, RECOVERY).len()
            self._losses.update({(lowest, back): count for lowest, back, count in falls.rows()})
        return self

    def merge(self, later: "Reactions") -> None:
        """See the herds that another has seen."""
        self._herds += later._herds
        self._sometimes_limited += later._sometimes_limited
        self._first = self._first or later._first
        self._losses.update(later._losses)
        for name, years in later._limits.items():
            self._limits.setdefault(name, Counter()).update(years)

    def of_limits(self, *, varies: bool) -> str:
        """How many herds reach their limit, and when. Nothing for a run without one."""
        if LIMIT not in self._limits:
            return ""
        years = self._limits[LIMIT]
        its = "its" if years.total() < 2 else "their"
        words = f"{self._some(years.total(), 'reaches', 'reach')} {its} limit{_when(years, 'in')}."
        if varies:
            words = f"In half of the runs or more, {words[0].lower()}{words[1:]}"
        if (usual := self._limits.get(BASELINE_LIMIT)) is not None and (usual or years):
            without = self._some(usual.total(), "does so", "do so").lower()
            words += f" Without the scenario, {without}{_when(usual, 'in')}."
        if count := self._sometimes_limited:
            some = "It" if self._herds == 1 else counted(count, "other herd" if years else "herd")
            words += f" {some} {'reaches' if count == 1 else 'reach'} it in fewer runs."
        return words + " The surplus is sold, and is part of the offtake." * bool(years)

    def without_rebuilding(self, options: Mapping[str, Any]) -> str:
        """Why some herds may not recover, if their keepers do not react."""
        last = last_year_of(options)
        stay_down = any(back is None and lowest <= last for lowest, back in self._losses)
        return _NO_REBUILDING * (stay_down and not options.get("rebuild_below"))

    def of_losses(self, last_year: int) -> str:
        """How many herds have a loss, and when they recover. Nothing if none has."""
        years: Counter[Any] = Counter()
        for (lowest, back), count in self._losses.items():
            years[back] += count * (lowest <= last_year)
        if not (falling := years.total()):
            return ""
        if self._herds == 1:
            return loss_in_words("The herd", self._first, last_year)
        down, years = years.pop(None, 0), +years
        words = f"{self._some(falling, 'falls', 'fall')} by {LEAST_FALL:.0%} or more."
        if years:
            how_many = f"{years.total():,}" if down else {1: "It", 2: "Both"}.get(falling, "All")
            verb = "recovers" if years.total() == 1 else "recover"
            words += f" {how_many} {verb}{_when(years, 'by')}."
        if down:
            how_many = f"{down:,} {'does' if down == 1 else 'do'} not" if years else "None"
            words += (
                f" {how_many} recover{'' if years else 's'} by the end of {year_name(last_year)}."
            )
        return words + " These are the medians of the runs." * (FALL_CHANCE in self._first)

    def _some(self, count: int, singular: str, plural: str) -> str:
        if not count:
            return f"No herd {singular}"
        if self._herds == 1:
            return f"The herd {singular}"
        if count == self._herds:
            return f"{'Both' if count == 2 else f'All {count:,}'} herds {plural}"
        return f"{count:,} of {self._herds:,} herds {singular if count == 1 else plural}"


def _when(years: Counter[int], preposition: str) -> str:
    if not years:
        return ""
    first, last = (f"{preposition} {year_name(each(years))}" for each in (min, max))
    return f" {first}" if first == last else f": the first {first}, and the last {last}"
