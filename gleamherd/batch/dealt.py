"""Two tables that are dealt into parts of whole herds, and the answer for each part."""

from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from gleamherd.batch.companions import deal
from gleamherd.batch.dealing import Dealer
from gleamherd.batch.inputs import Inputs
from gleamherd.batch.lengths import expect_cohorts, expect_herds, expecting_groups
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.parts import plan_parts
from gleamherd.batch.question import Answer, Part, Question, answer_part
from gleamherd.batch.totals.room import spans_of
from gleamherd.runtime.cluster import map_in_order
from gleamherd.runtime.indicator import progress_bar
from gleamherd.runtime.threads import ahead
from gleamherd.tables.herds import with_result_ids
from gleamherd.tables.ids import key_of
from gleamherd.tables.options import REJECTED
from gleamherd.tables.problems import gather
from gleamherd.tables.source import KEY
from gleamherd.tables.write.row_limit import rows_are_limited

_HERDS_IN_PART = 250_000
# Smaller, so that many workers have work and the scheduler holds little.
_HERDS_IN_CLUSTER_PART = 25_000


class DealtHerds:
    """Reads the tables. The parts wait in `scratch`, or else in memory, until `files` closes."""

    def __init__(
        self,
        question: Question,
        inputs: Inputs,
        options: BatchOptions,
        scratch: Path | None,
        files: ExitStack,
    ) -> None:
        self._question, self._inputs, self._options = question, inputs, options
        self._skip = options.on_invalid == "skip"
        usual = _HERDS_IN_PART if options.client is None else _HERDS_IN_CLUSTER_PART
        herds_in_part = int(options.batch_size or max(1, usual / question.effort))
        plan = plan_parts(inputs, herds_in_part, skip=self._skip)
        if rows_are_limited():
            expect_herds(question, inputs, plan.herds)
        self._show = options.show_indicator and plan.parts > 1
        rows = plan.herds * ((7 if inputs.herds else 6) if inputs.has_cohorts else 1)
        with progress_bar("Reading rows", rows, self._show) as done:
            dealer = Dealer(inputs, options, scratch, done)
            self._plan, self._tables = dealer.deal(plan, herds_in_part, files)
        self._crowded = gather(table.crowds.problems() for table in self._tables)
        self.parts = self._plan.parts

    def spans(self) -> pl.DataFrame:
        """The first and the last part that has herds of each total."""
        assert self._question.totals
        grouping = self._question.totals.grouping

        def groups_in(part: int) -> pl.DataFrame:
            rows = with_result_ids(self._tables[-1].rows_of(part), self._inputs.herd_table.origin)
            if self._inputs.herds is None:  # A herd's group need be filled only once.
                columns = pl.selectors.by_name(grouping.headers(rows.columns))
                rows = rows.group_by(KEY).agg(columns.drop_nulls().first())
            return pl.concat(grouping.at_each_level(grouping.keys(rows).unique()))

        return spans_of((part, groups_in(part)) for part in range(self.parts))

    def answers(
        self, is_stopped: Callable[[], bool] = lambda: False
    ) -> Generator[Answer, None, None]:
        """In the order of the ids. With ``on_invalid="skip"``, each has the table `REJECTED`.

        Once a problem stops the run, or it `is_stopped` elsewhere, the parts are only checked.
        """
        question, inputs, options = self._question, self._inputs, self._options
        stopped = not inputs.missing.is_empty()
        parts = self._parts(lambda: not (stopped or is_stopped()))
        ask = partial(answer_part, inputs.needs, replace(question, companions={}, afterwards=()))
        with ExitStack() as stack:
            done = stack.enter_context(progress_bar("Herds", self._plan.herds, self._show))
            answered = map_in_order(ask, parts, options.client)
            if options.client is None and self.parts > 1:  # The caller writes a part meanwhile.
                answered = stack.enter_context(closing(ahead(answered)))
            for i, answer in enumerate(answered):
                answer = self._with_all_problems(answer, i)
                stopped |= not (self._skip or answer.problems.is_empty())
                done(answer.herds + answer.invalid)
                yield answer

    def _parts(self, is_wanted: Callable[[], bool]) -> Iterator[Part]:
        inputs, tables = self._inputs, self._tables
        origins = inputs.cohorts.origin, inputs.herd_table.origin
        parts = (
            Part(
                tables[0].take(i),
                tables[1].take(i) if inputs.herds else None,
                companions,
                origins,
                self._skip,
                is_wanted(),
            )
            for i, companions in enumerate(deal(self._question.companions, self._plan))
        )
        if not rows_are_limited():
            return parts
        counts_rows = inputs.has_cohorts and not self._skip
        expect_cohorts(self._question, int(tables[0].rows.sum()) if counts_rows else 0)
        return expecting_groups(self._question, inputs, self._options, parts)

    def _with_all_problems(self, answer: Answer, part: int) -> Answer:
        found, crowded, dtype = answer.problems, self._crowded, self._plan.borders.dtype
        if found.height or crowded.height:
            crowded_in = self._plan.part_of(key_of(crowded["herd_id"], dtype))
            found = gather([crowded.filter(crowded_in == part), found])
            found = found.sort("file", "line", maintain_order=True)
        tables = answer.tables
        if self._skip:
            keys = pl.lit(key_of(found["herd_id"], dtype))
            tables = tables | {REJECTED: found.sort(keys, maintain_order=True)}
        return replace(answer.with_tables(tables), problems=found)
