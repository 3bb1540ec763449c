"""The two tables, checked and held whole, for models that need all herds at once."""

from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike


def read_herds(cohorts: TableLike, herds: TableLike | None, options: ReadOptions | None) -> Herds:
    """Every herd, or the error that lists their problems."""
    batch = BatchOptions(read_options=options, show_indicator=False)
    tables = collect(Question(_as_tables, ("cohorts", "herds")), cohorts, herds, batch)
    return Herds(tables["cohorts"], tables["herds"])


def _as_tables(herds: Herds) -> Tables:
    return {"cohorts": herds.cohorts, "herds": herds.herds}
