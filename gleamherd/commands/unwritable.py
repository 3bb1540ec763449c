"""The user's own columns that a format cannot hold, found before the work."""

from collections.abc import Set

import polars as pl

from gleamherd.batch.inputs import Inputs
from gleamherd.batch.question import Question
from gleamherd.errors import InputError, warn
from gleamherd.tables.options import Format
from gleamherd.tables.write.writers import check_columns


def unwritable_columns(format: Format, question: Question, inputs: Inputs) -> set[str]:
    """Those that the results can do without. Results that repeat the input tables are refused."""
    if any(name.startswith("cohort_level_") for name in question.tables):
        for source, _ in inputs.tables:
            check_columns(format, source.origin.name, source.batches())
        return set()
    if inputs.herds is None or format == "parquet":
        return set()
    found = set()
    for batch in inputs.herds.batches():
        for cells in batch.drop("herd_id"):
            try:
                check_columns(format, inputs.herds.origin.name, [cells.to_frame()])
            except InputError:
                found.add(cells.name)
        if format == "csv" and batch.height:  # Only a type can fail, and the first rows show that.
            break
    return found


def warn_of_unwritable(columns: Set[str], format: Format, table: str) -> None:
    """They are left out."""
    for name in sorted(columns):
        warn(f"{table}: {name[:60]} cannot be written as {format}, and is left out.")


def without(table: pl.DataFrame, columns: Set[str]) -> pl.DataFrame:
    """Unlike `drop`, it takes no name for a pattern."""
    return pl.DataFrame([each for each in table if each.name not in columns]) if columns else table
