"""The task of one part: to read, check, work and write it."""

import pickle
import uuid
from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gleamherd.batch.dealt import DealtHerds
from gleamherd.batch.groups import places
from gleamherd.batch.running import summed
from gleamherd.batch.totals.gathering import Totals
from gleamherd.batch.totals.room import keys_of
from gleamherd.commands.in_parts.companions import with_rows
from gleamherd.commands.in_parts.finished import JOURNAL, keep
from gleamherd.commands.in_parts.job import Files, Job
from gleamherd.commands.summary import Findings
from gleamherd.commands.unwritable import without
from gleamherd.errors import warnings_held
from gleamherd.runtime.indicator import Advance
from gleamherd.tables.listing import all_equal
from gleamherd.tables.options import REJECTED
from gleamherd.tables.problems import file_error, warn_of
from gleamherd.tables.source import PartFile
from gleamherd.tables.write.writers import Writer, open_writer


class Order(NamedTuple):
    """What one task is told of its part.

    Attributes:
        ids: As in `Surveyed`.
        home: Where its work goes once it is whole.
        shared: With large totals, the keys of its groups that other parts have too.
    """

    files: Files
    ids: Sequence[Path]
    home: Path
    shared: pl.DataFrame | None


class Ending(NamedTuple):
    """The last entry of a journal. Before it stand each `Answer`, and the totals' hand-over."""

    tables: list[str]
    found: Findings
    warnings: list[str]


def work(job: Job, order: Order, done: Advance | None = None) -> Path:
    """Gives the folder of the work. That is not its home if the part was only checked."""
    attempt, found = job.scratch / uuid.uuid4().hex, Findings(job.result)
    attempt.mkdir()
    writers: dict[str, Writer] = {}
    with ExitStack() as stack:
        warnings = stack.enter_context(warnings_held())
        journal = stack.enter_context((attempt / JOURNAL).open("wb"))
        inputs = job.inputs(order.files)
        warn_of(notice for source, _ in inputs.tables for notice in source.notices)
        herds = DealtHerds(with_rows(job, order.ids), inputs, job.options, attempt, stack)
        totals = None
        if summing := job.question.totals:
            spans = None if order.shared is None else _own(herds.spans(), order.shared)
            totals = Totals(summing.grouping, summing.tables, stack, attempt, spans)
        answered = stack.enter_context(closing(herds.answers(job.stop_sign.exists)))
        for answer in summed(answered, totals):
            if answer.problems.height and job.options.on_invalid == "stop":
                job.stop_sign.touch()
            tables = {n: table for n, table in answer.tables.items() if n != REJECTED}
            for name, table in tables.items():
                if name not in writers:
                    writers[name] = open_writer(
                        job.format, attempt / f"{name}.{job.format}", attempt
                    )
                writers[name].append(name, _as_written(table, job, order.files.each[-1], name))
            found.add(tables)
            rejected = {n: table for n, table in answer.tables.items() if n == REJECTED}
            pickle.dump(answer.with_tables(rejected), journal)
            if done:
                done(answer.herds + answer.invalid)
        for writer in writers.values():
            writer.finish()
        for handed in totals.handed_over() if totals else ():
            pickle.dump(handed, journal)
        pickle.dump(Ending(list(writers), found, warnings), journal)
    for file in (each for each in order.files.each if not each.is_as_listed):
        raise file_error(file.shown, "must stay as it is", "it changed during the run. Run again.")
    return attempt if job.stop_sign.exists() else keep(attempt, order.home)


def measure(
    job: Job, files: Files, ids: Sequence[Path], *, weigh: bool
) -> tuple[pl.DataFrame, int]:
    """The spans of a part's groups; and if it is to `weigh` them, the bytes of one group's sums."""
    with ExitStack() as stack:
        stack.enter_context(warnings_held())
        herds = DealtHerds(with_rows(job, ids), job.inputs(files), job.options, job.scratch, stack)
        spans = herds.spans()
        answered = stack.enter_context(closing(herds.answers())) if weigh else ()
        sums = next((each.reply.sums for each in answered if each.reply.sums), None)
        return spans, sums.bytes_of_group if sums else 0


def _own(spans: pl.DataFrame, shared: pl.DataFrame) -> pl.DataFrame:
    """Only a group that no other part has can be finished here."""
    return spans.filter(places(keys_of(spans), shared).is_null())


def _as_written(table: pl.DataFrame, job: Job, file: PartFile, name: str) -> pl.DataFrame:
    for column, value in file.values.items():
        # Other programs would show the subfolder's value in place of the result.
        if column in table and not all_equal(table[column], value):
            finding = (
                f"its folder names a column {column}, but {name} has a result of that name. "
                f"Rename the folders that start with {column}=."
            )
            raise file_error(file.shown, "must not hide a result", finding)
    return without(table, job.left_out | job.in_names)
