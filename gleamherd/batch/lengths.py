"""The lengths of a question's results, found before the work for a format that limits them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import polars as pl

from gleamherd.batch.inputs import Inputs
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Part, Question, Tables, answer_part
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.read.cells import typed_batches
from gleamherd.tables.write.row_limit import expect_rows


def expect_herds(question: Question, inputs: Inputs, herds: int) -> None:
    """For the tables with rows for each herd. `herds` is a guess if each has several rows."""
    if inputs.has_cohorts and not inputs.herds:
        ids = (text_key(batch["herd_id"]).unique() for batch in inputs.cohorts.batches())
        herds = pl.concat(ids).drop_nulls().n_unique()
    expect_rows(herds * max(question.tables.values(), default=0))


def expect_cohorts(question: Question, cohorts: int) -> None:
    """For those with rows for each cohort, of which a herd may have more than six."""
    rows = (rows for name, rows in question.tables.items() if name.startswith("cohort_"))
    expect_rows(cohorts * max(rows, default=0) // len(COHORTS))


def expecting_groups(
    question: Question, inputs: Inputs, options: BatchOptions, parts: Iterator[Part]
) -> Iterator[Part]:
    """The same parts, for the totals. The first sound herds show how many rows a group has."""
    if not (question.totals and (rows_of := question.totals.rows)):
        return parts
    grouping = question.totals.grouping

    def measure(herds: Herds) -> Tables:
        source, contract = inputs.herd_table, inputs.needs.contracts[1]
        batches = typed_batches(source, contract, options.reading.decimal, warn_of_totals=False)
        keys = (grouping.keys(each.filter(each["herd_id"].is_not_null())) for each in batches)
        levels = grouping.at_each_level(pl.concat(each.unique() for each in keys))
        expect_rows(pl.concat(levels).n_unique() * rows_of(herds))
        return {}

    taken = []
    for part in parts:
        taken.append(part)
        if answer_part(inputs.needs, replace(question, answer=measure), part).herds:
            break
    return chain(taken, parts)
