"""The two tables, checked and held whole, for models that need all herds at once."""

from dataclasses import replace

from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike


def read_herds(
    question: Question, cohorts: TableLike, herds: TableLike | None, options: ReadOptions | None
) -> Herds:
    """Every herd as `question` reads and checks them, or the error that lists their problems."""
    batch = BatchOptions(read_options=options, show_indicator=False)
    whole = replace(question, answer=_as_tables, tables=("cohorts", "herds"))
    tables = collect(whole, cohorts, herds, batch)
    return Herds(tables["cohorts"], tables["herds"])


def _as_tables(herds: Herds) -> Tables:
    return {"cohorts": herds.cohorts, "herds": herds.herds}
