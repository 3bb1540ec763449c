"""Checking tables without running them."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from gleamherd.batch.inputs import open_inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import NO_QUESTION
from gleamherd.batch.running import answers, asked
from gleamherd.commands.start import tables_of
from gleamherd.errors import InputError
from gleamherd.husbandry.questions import build_question
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import gather
from gleamherd.tables.read.opening import TableLike


def validate(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    read_options: ReadOptions | None = None,
) -> pl.DataFrame:
    """Every problem in the two tables, or in one table for `build`.

    It is empty if they are sound. It has a row for each, and the columns of `InputError.problems`.
    """
    options = BatchOptions(read_options=read_options, show_indicator=False)
    try:
        count_sound_herds(cohort_level_data, herd_level_data, options)
    except InputError as error:
        return error.problems
    return gather([])


def count_sound_herds(
    cohorts: TableLike, herds: TableLike | None, options: BatchOptions, scratch: Path | None = None
) -> int:
    """How many herds the tables have, or the error that lists their problems."""
    cohorts, herds, _, building = tables_of(cohorts, herds, options.reading)
    inputs = open_inputs(building or Needs(), cohorts, herds, options.reading)
    question = asked(build_question, inputs) if building else NO_QUESTION
    question = replace(question, answer=NO_QUESTION.answer)
    return sum(part.herds for part in answers(question, inputs, options, scratch))
