"""Which parts have herds of which groups, so that large totals can be finished early."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import polars as pl

from gleamherd.batch.groups import places
from gleamherd.batch.totals.gathering import Totals
from gleamherd.batch.totals.room import FIRST, LAST, check_room, keys_of, most_at_once, spans_of
from gleamherd.commands.in_parts.job import Files, Job
from gleamherd.commands.in_parts.survey import Surveyed
from gleamherd.commands.in_parts.work import measure
from gleamherd.commands.in_parts.workers import Task, Workers


class Groups:
    """A task finishes the groups that only its part has. The caller finishes the others."""

    def __init__(self, job: Job, surveyed: Mapping[Files, Surveyed], workers: Workers) -> None:
        self._job, self._at_once, self._bytes = job, workers.at_once, 0
        #: The spans within each part, and those of the groups that are in several parts.
        self._within: dict[Files, pl.DataFrame] = {}
        self._across: pl.DataFrame | None = None
        if not (job.question.totals and job.question.totals.is_large):
            return

        def task(part: Files, *, weigh: bool) -> Task:
            return Task(partial(measure, job, part, surveyed[part].ids, weigh=weigh), part.each)

        found = workers.results([task(part, weigh=False) for part in surveyed])
        self._within = {part: spans for part, (spans, _) in zip(surveyed, found, strict=True)}
        across = spans_of((part.number, keys_of(each)) for part, each in self._within.items())
        self._across = across.filter(pl.col(FIRST) < pl.col(LAST))
        for part in sorted(surveyed, key=lambda part: part.size):  # Until one has a sound herd.
            [(_, self._bytes)] = workers.results([task(part, weigh=True)])
            if self._bytes:
                break

    def shared(self, part: Files) -> pl.DataFrame | None:
        """As in `Order`."""
        if self._across is None:
            return None
        return keys_of(self._within[part]).filter(self._is_shared(part))

    def check_room(self, waiting: Sequence[Files], folder: Path) -> None:
        """Each part keeps its sums of the shared groups until the run ends."""
        if self._across is None:
            return
        kept, at_once = 0, []
        for part in waiting:
            shared = self._is_shared(part)
            kept += int(shared.sum())
            at_once.append(int(shared.sum()) + most_at_once(self._within[part].filter(~shared)))
        in_tasks = sum(sorted(at_once)[-self._at_once :])
        check_room(kept + max(in_tasks, most_at_once(self._across)), self._bytes, folder)

    def totals(self, files: ExitStack) -> Totals | None:
        """Those of all parts, whose steps are the parts' numbers."""
        if (summing := self._job.question.totals) is None:
            return None
        return Totals(summing.grouping, summing.tables, files, self._job.scratch, self._across)

    def _is_shared(self, part: Files) -> pl.Series:
        assert self._across is not None
        return places(keys_of(self._within[part]), keys_of(self._across)).is_not_null()
