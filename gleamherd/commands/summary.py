"""What a run's summary is made from. The terminal and the printed result show the same."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

import polars as pl

from gleamherd.appraisal.verdict import currency_name
from gleamherd.batch.groups import grouping_by
from gleamherd.batch.question import Tables
from gleamherd.batch.tally import StatusTally
from gleamherd.herd.outputs import TOTALS
from gleamherd.herd.plausibility import count_doubts, explain_doubts
from gleamherd.herd.seasons.schemas import COUNT_MONTH, MONTH_NAMES
from gleamherd.production.shown import totals_shown
from gleamherd.projection.inputs import OBSERVED
from gleamherd.projection.keeper.recovery import FALL, RECOVERY
from gleamherd.projection.keeper.words import Reactions, asks_of_losses, has_loss, last_year_of
from gleamherd.results.base import Result
from gleamherd.results.record import Record
from gleamherd.results.showing import Block, Shown
from gleamherd.stochastic.risk import usual_ending
from gleamherd.tables.display import ROWS, counted, year_name
from gleamherd.tables.options import REJECTED

_FLAGGED_HERDS = 3
_MONEY = "margin", "margin a year", "net present value"
_LOSSES = {FALL: "fall %", RECOVERY: "recovery"}


@dataclass(frozen=True)
class HerdResult(Result):
    """The result of a herd command."""

    #: The table that has each herd's status.
    _status_table: ClassVar[str] = "diagnostics"
    #: The tables of groups that `_blocks` needs whole.
    _of_groups: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def _blocks(found: "Findings", record: Record) -> list[Block]:
        """The command's own part of the summary."""
        raise NotImplementedError

    def _statuses(self) -> Mapping[str, int]:
        table = self._tables().get(self._status_table, pl.DataFrame())
        return dict(table["status"].value_counts().rows()) if "status" in table else {}

    def _summary(self) -> tuple[str, list[Block]]:
        found = Findings(type(self))
        found.add(self._tables())
        return f"{type(self).__name__} of {found.headline}", found.summary(self._made)


class Findings:
    """Sees a run's tables, whole or part by part, and keeps the little that its summary needs."""

    def __init__(self, result: type[HerdResult]) -> None:
        self.result, self.tally, self._reactions = result, StatusTally(), Reactions()
        self._kept: dict[str, list[pl.DataFrame]] = defaultdict(list)
        self._doubts: Counter[str] = Counter()
        self._rows_of_totals = 0

    def add(self, tables: Tables) -> None:
        """See the next part."""
        for name in tables.keys() & self.result._of_groups:
            self._kept[name].append(tables[name])
        if TOTALS in tables:  # Its first part has more groups than are shown.
            self._kept.setdefault(TOTALS, [tables[TOTALS]])
            self._rows_of_totals += tables[TOTALS].height
        if (herds := tables.get(self.result._status_table)) is None:
            return
        self._keep_first(tables, herds)
        self.tally.add(herds)
        self._reactions.add(herds)
        if "doubts" in herds:
            self._doubts.update(count_doubts(herds["doubts"]))

    def merge(self, later: "Findings") -> None:
        """See the herds that another has seen."""
        if later.herds:
            self._keep_first(tables := later.tables, tables[self.result._status_table])
        self.tally.merge(later.tally)
        self._reactions.merge(later._reactions)
        self._doubts.update(later._doubts)

    def _keep_first(self, tables: Tables, herds: pl.DataFrame) -> None:
        flagged = herds["herd_id"].filter(herds["status"] != "ok")
        ids = herds["herd_id"].head(max(ROWS - self.herds, 0))
        ids = ids.append(
            flagged.head(max(_FLAGGED_HERDS - self.herds + self.tally.counts["ok"], 0))
        )
        for name, table in tables.items() if len(ids) else ():
            if "herd_id" in table and name not in (REJECTED, TOTALS, *self.result._of_groups):
                self._kept[name].append(table.filter(table["herd_id"].is_in(ids.implode())))

    @property
    def tables(self) -> Tables:
        """Those of the groups; and of the first herds, and the first few that are not ok."""
        return {name: pl.concat(parts) for name, parts in self._kept.items()}

    @property
    def herds(self) -> int:
        """How many there are."""
        return self.tally.counts.total()

    @property
    def headline(self) -> str:
        """Such as "12 herds: 9 ok, 3 not_settled."."""
        counts = sorted(self.tally.counts.items(), key=lambda each: (-each[1], each[0]))
        listed = ", ".join(f"{count:,} {status}" for status, count in counts)
        return f"{counted(self.herds, 'herd')}: {listed}."

    def by_herd(self, rows: pl.DataFrame) -> Shown:
        """A table with a row for each of the herds in `tables`."""
        return Shown(rows.head(ROWS), self.herds)

    def start(self, record: Record) -> list[Block]:
        """After a fit of one herd or group: the count that its forecast goes on from."""
        year, rows = record.options.get("forecast_from"), self.tables.get(OBSERVED)
        if not year or rows is None or not (rows["herds_in_fit"] == self.herds).any():
            return []
        first = f"The heads at first are those at the start of {year_name(year)}."
        for last in rows.drop_nulls("herd_size").sort("year").tail(1).iter_rows(named=True):
            whose = " of all these herds" if self.herds > 1 else ""
            count = f"{last['herd_size']:,.0f}, at the start of {year_name(last['year'])}"
            if (month := last.get(COUNT_MONTH)) and (factor := last["season_factor"]):
                year_of_count, heads = year_name(last["year"]), last["herd_size"]
                first = f"The heads at first are the mean of {year_name(year)}, before its growth."
                count = (
                    f"{heads * factor:,.0f}, at the start of {MONTH_NAMES[month - 1]} in "
                    f"{year_of_count}. That is a mean of {heads:,.0f} over that year"
                )
            return [f"{first} The last count{whose} is {count}."]
        return [f"{first} The whole stock was never counted, so it rests on your tables."]

    def reactions_of(self, record: Record, *, varies: bool = False) -> list[Block]:
        """When the herds recover from a loss, and when they reach their limit."""
        last, asked = last_year_of(record.options), asks_of_losses(record.options, record.facts)
        said = self._reactions.of_losses(last), self._reactions.without_rebuilding(record.options)
        losses = " ".join(filter(None, said)) if asked else ""
        return [each for each in (losses, self._reactions.of_limits(varies=varies)) if each]

    def totals(self, record: Record) -> list[Block]:
        """A row for each group, if there are any."""
        if TOTALS not in self._kept:
            return []
        [first], year = self._kept[TOTALS], record.options.get("forecast_from")
        named = grouping_by(record.options).named(first)
        rows = totals_shown(named, year, usual_ending(record.facts))
        lost = has_loss(named, last_year_of(record.options))
        if lost.any() and asks_of_losses(record.options, record.facts):
            losses = named.select(
                pl.when(lost).then(name).alias(to) for name, to in _LOSSES.items()
            )
            rows = rows.with_columns(losses.gather_every(named.height // rows.height))
        groups = rows.height * self._rows_of_totals // max(first.height, 1)
        return [Shown(rows, groups, f"Totals from {year}:" if year else "Totals:")]

    def summary(self, record: Record) -> list[Block]:
        """All that stands below the headline, but for the notes."""
        blocks = self.result._blocks(self, record)
        currency = currency_name(record.options.get("currency"))
        names = {name: f"{name} ({currency})" for name in _MONEY if currency}
        return [
            *(
                each._replace(rows=each.rows.rename(names, strict=False))
                if isinstance(each, Shown)
                else each
                for each in blocks
            ),
            *explain_doubts(self._doubts, self.herds),
        ]
