"""Asking a question of two tables, part by part."""

from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.batch.dealt import DealtHerds
from gleamherd.batch.inputs import Headers, Inputs, open_inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import NO_QUESTION, Answer, Question, Reply, Tables
from gleamherd.batch.totals.gathering import Totals
from gleamherd.batch.totals.room import check_room, most_at_once
from gleamherd.errors import Note, printable, tell, warn
from gleamherd.runtime.indicator import compile_notice
from gleamherd.tables.options import REJECTED
from gleamherd.tables.problems import MAX_KEPT_PROBLEMS, error_of, gather
from gleamherd.tables.read.opening import TableLike


def answers(
    question: Question, inputs: Inputs, options: BatchOptions, scratch: Path | None = None
) -> Iterator[Answer]:
    """The answer for each part, in the order of the ids; then what `gathered` adds.

    Args:
        scratch: A folder in which parts can wait. Without one they wait in memory.
    """
    with ExitStack() as files:
        files.enter_context(compile_notice(options.show_indicator))
        herds, totals, spans = DealtHerds(question, inputs, options, scratch, files), None, None
        if summing := question.totals:
            spans = herds.spans() if summing.is_large and herds.parts > 1 else None
            totals = Totals(summing.grouping, summing.tables, files, scratch, spans)
        answered = files.enter_context(closing(herds.answers()))
        if spans is not None:
            answered = _with_room(answered, most_at_once(spans), scratch)
        yield from gathered(question, options, summed(answered, totals), totals, inputs.missing)


def _with_room(
    answered: Iterator[Answer], groups: int, scratch: Path | None
) -> Generator[Answer, None, None]:
    """The first sums show how much room a group takes."""
    for answer in answered:
        if groups and answer.reply.sums:
            check_room(groups, answer.reply.sums.bytes_of_group, scratch)
            groups = 0
        yield answer


def summed(answered: Iterable[Answer], totals: Totals | None) -> Iterator[Answer]:
    """The same answers, whose sums have gone to `totals`."""
    for step, answer in enumerate(answered):
        if totals and answer.reply.sums:
            totals.add(answer.reply.sums)
            totals.finish(step)
        yield replace(answer, reply=replace(answer.reply, sums=None))


def gathered(
    question: Question,
    options: BatchOptions,
    answered: Iterable[Answer],
    totals: Totals | None,
    missing: pl.DataFrame,
) -> Iterator[Answer]:
    """The same answers. Then the totals, in answers of no herds; and the marks of all parts.

    Problems that stop the run are raised together after the last part, so a caller must not
    publish anything before then. Warnings are given once for the run.
    """
    skip, stopped = options.on_invalid == "skip", not missing.is_empty()
    problems, total, sound, skipped = [], 0, 0, 0
    notices: dict[str, str] = {}
    marks: dict[str, set[Any]] = defaultdict(set)
    for answer in answered:
        if total < MAX_KEPT_PROBLEMS and answer.problems.height:
            problems.append(answer.problems)
        total, sound = total + answer.problems.height, sound + answer.herds
        skipped += answer.invalid
        stopped |= total > 0 and not skip
        for topic, seen in answer.reply.marks.items():
            marks[topic] |= seen
        for topic, text in answer.reply.notices.items():
            notices.setdefault(topic, text)
        if stopped:
            continue
        if totals and answer.skipped is not None:
            totals.skip(answer.skipped)
        yield answer

    if stopped or sound == 0:
        raise error_of(gather([missing, *problems]), total + missing.height)
    for find in question.afterwards:
        notices |= find(marks)
    cautions = question.totals.cautions if question.totals and totals and totals.adds_herds else ()
    for notice in (*notices.values(), *cautions):
        if isinstance(notice, Note):
            tell(printable(notice))
        else:
            warn(notice)
    for tables in totals.blocks() if totals else ():
        yield Answer(Reply(tables), 0, gather([]))
    yield Answer(Reply({}, marks=marks), 0, gather([]))
    if total:
        first = printable(problems[0]["reason"][0])
        warn(
            f"{skipped:,} of {sound + skipped:,} herds were skipped as invalid. The rejected "
            f"table lists {total:,} problems; the first is {first}"
        )


def asked(ask: Callable[[Headers], Question], inputs: Inputs) -> Question:
    """The question for these tables. Those that lack a column are only checked."""
    return ask(inputs.headers) if inputs.missing.is_empty() else NO_QUESTION


def collect(
    needs: Needs,
    ask: Callable[[Headers], Question],
    cohorts: TableLike,
    herds: TableLike | None,
    options: BatchOptions,
) -> Tables:
    """The whole result tables, in memory."""
    inputs = open_inputs(needs, cohorts, herds, options.reading)
    return joined(answer.tables for answer in answers(asked(ask, inputs), inputs, options))


def joined(parts: Iterable[Tables]) -> Tables:
    """Each table from its parts, with `REJECTED` among them."""
    found: dict[str, list[pl.DataFrame]] = defaultdict(list, {REJECTED: [gather([])]})
    for tables in parts:
        for name, table in tables.items():
            found[name].append(table)
    return {name: pl.concat(tables) for name, tables in found.items()}
