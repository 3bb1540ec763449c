"""Checking the two tables without running them."""

import polars as pl

from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.errors import InputError
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import gather
from gleamherd.tables.read.opening import TableLike


def _nothing(herds: Herds) -> Tables:
    return {}


NO_QUESTION = Question(_nothing, tables=())


def validate(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    read_options: ReadOptions | None = None,
) -> pl.DataFrame:
    """Every problem in the two tables, one a row. The table is empty if they are sound.

    Its columns are those of `InputError.problems`.
    """
    options = BatchOptions(read_options=read_options, show_indicator=False)
    try:
        collect(NO_QUESTION, cohort_level_data, herd_level_data, options)
    except InputError as error:
        return error.problems
    return gather([])
