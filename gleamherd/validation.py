"""Checking tables without running them."""

from dataclasses import replace
from pathlib import Path

import polars as pl

from gleamherd.batch.inputs import OF_HUSBANDRY
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import NO_QUESTION
from gleamherd.batch.running import answers
from gleamherd.errors import InputError
from gleamherd.husbandry.building import BUILD
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import gather
from gleamherd.tables.read.frames import TableLike, held


def validate(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    read_options: ReadOptions | None = None,
) -> pl.DataFrame:
    """Every problem in the two tables, or in one husbandry table. It is empty if they are sound.

    It has a row for each, and the columns of `InputError.problems`.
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
    if herds is None:
        (cohorts,) = held(cohort_level_data=cohorts)  # It may be opened twice.
    try:
        return sum(part.herds for part in answers(NO_QUESTION, cohorts, herds, options, scratch))
    except InputError as error:
        if OF_HUSBANDRY not in error.problems["rule"]:
            raise
    question = replace(BUILD, answer=NO_QUESTION.answer, tables=())
    return sum(part.herds for part in answers(question, cohorts, None, options, scratch))
