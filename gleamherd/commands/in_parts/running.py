"""The caller's share of a run in parts: it names the tasks, and gathers what they have found."""

import re
import sys
import uuid
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import polars as pl

from gleamherd.batch.inputs import Inputs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.parts import no_rows
from gleamherd.batch.question import Answer, Question, Reply
from gleamherd.batch.running import gathered
from gleamherd.batch.totals.gathering import Totals
from gleamherd.commands.in_parts.companions import in_no_part, put_aside
from gleamherd.commands.in_parts.finished import clear_others, entries_of, is_finished, name_for
from gleamherd.commands.in_parts.groups import Groups
from gleamherd.commands.in_parts.job import Files, Job, without_rows
from gleamherd.commands.in_parts.survey import Surveyed, refuse_repeated_ids, survey
from gleamherd.commands.in_parts.work import Ending, Order, work
from gleamherd.commands.in_parts.workers import Task, Workers
from gleamherd.commands.summary import Findings
from gleamherd.commands.unwritable import warn_of_unwritable
from gleamherd.errors import warn
from gleamherd.results.record import options_of
from gleamherd.runtime import sources
from gleamherd.runtime.indicator import compile_notice, progress_bar
from gleamherd.tables.display import counted
from gleamherd.tables.listing import digest_of_parts
from gleamherd.tables.options import REJECTED
from gleamherd.tables.write.folder import ResultFolder
from gleamherd.version import __version__

#: Takes a table's name, a part's name, and the file with those rows.
AddPart = Callable[[str, str, Path], None]
_SAME_WARNINGS = 3


def are_parts(inputs: Inputs, folder: ResultFolder) -> bool:
    """Whether the results will be folders too. If not, the parts are read as one table."""
    has_files = all(source.files for source, _ in inputs.tables)
    is_sound = inputs.missing.is_empty()
    return folder.format in ("csv", "parquet") and has_files and is_sound


class RunInParts:
    """One question, asked of inputs that `are_parts`. `step` names it within its command."""

    def __init__(
        self,
        step: str,
        question: Question,
        inputs: Inputs,
        options: BatchOptions,
        folder: ResultFolder,
        found: Findings,
    ) -> None:
        self._question, self._inputs, self._options = question, inputs, options
        self._folder, self._found, self._kept = folder, found, folder.kept / step
        tables = [source for source, _ in inputs.tables]
        pairs = zip(*(source.files for source in tables), strict=True)
        self._parts = [Files(number, each) for number, each in enumerate(pairs)]
        (scratch := folder.scratch / uuid.uuid4().hex).mkdir()
        self._job = Job(
            inputs.needs,
            without_rows(question),
            BatchOptions.of(vars(options) | {"show_indicator": False}),
            found.result,
            folder.format,
            tuple((source.types, source.files[0].shown) for source in tables),
            scratch,
            _left_to_names(self._parts, folder.format),
        )
        self._workers = Workers(options.client, scratch, self._parts)

    def answers(self, add_part: AddPart) -> Iterator[Answer]:
        """As `batch.running.answers`, but the tables of herds go to `add_part` and the findings."""
        with ExitStack() as stack:
            stack.enter_context(compile_notice(self._options.show_indicator))
            surveyed = self._survey()
            marks = put_aside(self._question.companions, self._job)
            ids = [path for each in surveyed.values() for path in each.ids]
            unknown = in_no_part(self._question.companions, ids, self._inputs.herd_table.origin)
            if unknown.height and self._options.on_invalid == "stop":
                self._job.stop_sign.touch()
            groups = Groups(self._job, surveyed, self._workers)
            orders = [self._order(each, surveyed[each], groups, marks) for each in surveyed]
            waiting = self._not_finished(orders)
            groups.check_room([order.files for order in waiting], self._folder.scratch)
            homes = {order.files: order.home for order in orders} | self._work(waiting, surveyed)
            totals = groups.totals(stack)
            rejected = {REJECTED: unknown} if self._options.on_invalid == "skip" else {}
            answered = self._replayed(homes, totals, add_part, Answer(Reply(rejected), 0, unknown))
            missing = self._inputs.missing
            yield from gathered(self._question, self._options, answered, totals, missing)
            assert not self._job.stop_sign.exists(), "Some parts were only checked."

    def _survey(self) -> dict[Files, Surveyed]:
        """Of the parts that have rows. The job then has what all must know."""
        tasks = [Task(partial(survey, self._job, part), part.each) for part in self._parts]
        found: list[Surveyed] = []
        with progress_bar("Reading parts", len(tasks), self._options.show_indicator) as done:
            for each in self._workers.results(tasks):
                found.append(each)
                done(1)
        for i, (source, _) in enumerate(self._inputs.tables):
            assert source.origin.path
            digests = (each.digests[i] for each in found)
            names = (part.name for part in self._parts)
            self._folder.digests[source.origin.path] = digest_of_parts(
                zip(names, digests, strict=True)
            )
        if all(each.herds is None for each in found):
            raise no_rows(source)
        refuse_repeated_ids(found, source.origin, self._workers)
        self._job = replace(
            self._job,
            left_out=frozenset().union(*(each.unwritable for each in found)),
            has_text_ids=any(each.has_text_ids for each in found),
            fractional=frozenset().union(*(each.fractional for each in found)),
        )
        warn_of_unwritable(self._job.left_out, self._job.format, source.origin.name)
        every = zip(self._parts, found, strict=True)
        return {part: each for part, each in every if each.herds is not None}

    def _order(self, part: Files, surveyed: Surveyed, groups: Groups, marks: list[str]) -> Order:
        """Its name has all that the part's results depend on, and so not the other parts."""
        job, shared = self._job, groups.shared(part)
        name = name_for(
            [__version__, sources.DIGEST, pl.__version__, job.format, marks],
            options_of(self._options.settings()),
            [job.tables, job.has_text_ids],
            [sorted(each) for each in (job.fractional, job.left_out, job.in_names)],
            [[file.shown for file in part.each], surveyed.digests],
            None if shared is None else sorted(map(repr, shared.rows())),
        )
        return Order(part, surveyed.ids, self._kept / name, shared)

    def _not_finished(self, orders: Sequence[Order]) -> list[Order]:
        """The largest first, so that the last to end is a small one."""
        self._kept.mkdir(parents=True, exist_ok=True)
        # A network's disk may remember that a name was missing, so those are not asked for.
        there = set(self._kept.iterdir()).intersection(order.home for order in orders)
        finished = set(filter(is_finished, there))
        others = clear_others(self._kept, finished)
        if finished:
            _say(f"Going on from {len(finished):,} of {counted(len(orders), 'part')}.")
        elif others:
            _say("An unfinished run had other inputs, options or version. This one starts afresh.")
        waiting = (order for order in orders if order.home not in finished)
        return sorted(waiting, key=lambda order: -order.files.size)

    def _work(
        self, orders: Sequence[Order], surveyed: Mapping[Files, Surveyed]
    ) -> dict[Files, Path]:
        herds, homes = [surveyed[order.files].herds or 0 for order in orders], {}
        is_here, show = self._workers.are_here, self._options.show_indicator and bool(orders)
        with progress_bar("Herds", sum(herds), show) as done:
            job = partial(work, self._job, done=done if is_here else None)
            tasks = [Task(partial(job, order), order.files.each) for order in orders]
            with closing(self._workers.results(tasks)) as results:
                try:
                    for order, count, home in zip(orders, herds, results, strict=True):
                        homes[order.files] = home
                        done(0 if is_here else count)
                except BaseException:
                    self._job.stop_sign.touch()  # So that the tasks under way end soon.
                    raise
        return homes

    def _replayed(
        self, homes: Mapping[Files, Path], totals: Totals | None, add_part: AddPart, first: Answer
    ) -> Iterator[Answer]:
        """The journals, in the order of the parts' names."""
        yield first
        is_sound, warnings = not self._job.stop_sign.exists(), Counter[str]()
        for part, home in homes.items():
            for entry in entries_of(home):
                if isinstance(entry, Answer):
                    yield entry
                elif isinstance(entry, Ending):
                    _warn_once_more(entry.warnings, part, warnings)
                    self._found.merge(entry.found)
                    for table in entry.tables if is_sound else ():
                        add_part(table, part.name, home / f"{table}.{self._job.format}")
                elif totals and is_sound:
                    totals.take(entry)
            if totals:
                totals.finish(part.number)


def _left_to_names(parts: Sequence[Files], format: str) -> frozenset[str]:
    """The subfolders' columns that the files must not have too, since arrow refuses two types.

    Plain words can stay in a CSV file, where Polars and Excel would not see them otherwise.
    """
    values = ((name, value) for part in parts for name, value in part.each[0].values.items())
    is_word = re.compile(r"(?!(true|false|inf|nan)$)[^\W\d_]", re.IGNORECASE).match
    return frozenset(n for n, v in values if format != "csv" or not (v is None or is_word(v)))


def _warn_once_more(texts: Sequence[str], part: Files, given: Counter[str]) -> None:
    """Thousands of parts may all have the same fault."""
    for text in dict.fromkeys(texts):
        kind = text
        for file in part.each:
            kind = kind.replace(file.shown, "")
        kind = re.sub(r"\(.*?\)|\d", "", kind)
        given[kind] += 1
        if given[kind] <= _SAME_WARNINGS:
            warn(text)
        elif given[kind] == _SAME_WARNINGS + 1:
            warn(f"{text} Later parts may have this fault too, and are not named.")


def _say(words: str) -> None:
    """Not a note of the results, which are the same however they were reached."""
    print(words, file=sys.stderr)
