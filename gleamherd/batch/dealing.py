"""Reading both tables into their parts, none of which may grow past what memory holds."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gleamherd.batch.crowds import MOST_ROWS_OF_HERD, MOST_SURPLUS_ROWS
from gleamherd.batch.inputs import Inputs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.parts import DealtTable, Plan, plan_by_cohorts
from gleamherd.runtime.arrays import Ints
from gleamherd.runtime.indicator import Advance
from gleamherd.tables.contract import Contract
from gleamherd.tables.problems import error_of, row_problems
from gleamherd.tables.source import KEY, Source


@dataclass(frozen=True)
class Dealer:
    """Deals the rows of `inputs`."""

    inputs: Inputs
    options: BatchOptions
    scratch: Path | None
    done: Advance

    def deal(
        self, plan: Plan, herds_in_part: int, files: ExitStack
    ) -> tuple[Plan, list[DealtTable]]:
        """The plan that was followed; and the cohort table, then the herd table if there is one."""
        if self.inputs.herds is None:
            return plan, [self._table(*self.inputs.tables[0], plan, files)]
        tables, overfull = self._two_tables(plan, files, other_herds=0)
        if overfull is not None and self.options.on_invalid == "skip":
            # The herd table may be a selection from the herds of the cohort table.
            tables.clear()
            plan = plan_by_cohorts(plan, self.inputs.cohorts, herds_in_part)
            tables, overfull = self._two_tables(plan, files, other_herds=herds_in_part)
        if overfull is not None:
            raise self._too_many_rows(*(table.take(overfull) for table in tables))
        return plan, tables

    def _two_tables(
        self, plan: Plan, files: ExitStack, other_herds: int
    ) -> tuple[list[DealtTable], int | None]:
        """The tables, read to their end or until a part is overfull; and that part."""
        assert self.inputs.herds is not None
        of_cohorts, of_herds = self.inputs.needs.contracts
        herds = self._table(self.inputs.herds, of_herds, plan, files)
        room = MOST_ROWS_OF_HERD * (herds.rows + other_herds) + MOST_SURPLUS_ROWS
        cohorts = self._table(self.inputs.cohorts, of_cohorts, plan, files, room)
        beyond = cohorts.rows - room
        return [cohorts, herds], int(beyond.argmax()) if beyond.max() > 0 else None

    def _table(
        self,
        source: Source,
        contract: Contract,
        plan: Plan,
        files: ExitStack,
        room: Ints | None = None,
    ) -> DealtTable:
        skip = self.options.on_invalid == "skip"
        table = DealtTable(source, plan, self.scratch, files, skip=skip)
        decimal, fractional = self.options.reading.decimal, self.inputs.fractional
        with closing(table.fill(contract, decimal, fractional)) as batches:
            for rows in batches:
                self.done(rows)
                if room is not None and (table.rows > room).any():
                    break
        return table

    def _too_many_rows(self, cohorts: pl.DataFrame, herds: pl.DataFrame) -> Exception:
        assert self.inputs.herds is not None
        herd_table = self.inputs.herds.origin.name
        known = cohorts[KEY].is_in(herds[KEY].implode()).fill_null(False)
        if known.sum() < MOST_ROWS_OF_HERD * herds.height + MOST_SURPLUS_ROWS / 2:
            rows, rule = cohorts.filter(~known), "must be in both tables"
            finding = (
                f"this row and at least {rows.height - 1:,} more are of no herd in {herd_table}. "
                "Check that the two tables belong together, and write their ids in the same way."
            )
        else:
            rows, rule = cohorts.filter(known), "must tell the herds apart"
            rows = rows.filter(pl.col(KEY) == pl.col(KEY).mode().min())
            finding = (
                f"this herd has at least {rows.height:,} rows, and the table has far too many "
                f"rows for the herds of {herd_table}. Give each cohort of a herd one row."
            )
        finding += " The other rows are not checked yet."
        origin, value = self.inputs.cohorts.origin, pl.col("herd_id").cast(pl.String)
        first = rows.head(1).drop("cohort_short")
        return error_of(row_problems(first, origin, rule, finding, column="herd_id", value=value))
