"""The further tables of a run in parts, such as counts. They wait on the disk for the tasks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gleamherd.batch.companions import Companions, strangers
from gleamherd.batch.question import Question
from gleamherd.commands.in_parts.job import Job
from gleamherd.commands.in_parts.survey import scan_ids
from gleamherd.tables.ids import text_key
from gleamherd.tables.listing import digest_of
from gleamherd.tables.source import KEY, Origin

#: Of a smaller file, each task takes all rows. That needs no list of the task's own ids.
_BYTES_TAKEN_WHOLE = 2**20


def put_aside(companions: Companions, job: Job) -> list[str]:
    """Write them, and give what tells them from any others."""
    marks = []
    for i, (name, table) in enumerate(companions.items()):
        rows = table.rows.with_columns(text_key(table.rows["herd_id"]).alias(KEY)).rechunk()
        rows.write_parquet(_path(job, i), compression="lz4")
        marks += [name, table.origin.name, digest_of(_path(job, i))]
    return marks


def with_rows(job: Job, ids: Sequence[Path]) -> Question:
    """The job's question, whose companions have at least the rows for these `Surveyed.ids`."""
    companions = {}
    for i, (name, table) in enumerate(job.question.companions.items()):
        rows = pl.scan_parquet(_path(job, i), glob=False, hive_partitioning=False)
        if ids and _path(job, i).stat().st_size > _BYTES_TAKEN_WHOLE:
            own = scan_ids(ids).select("herd_id").collect().to_series()
            rows = rows.filter(pl.col(KEY).is_in(own.implode()).fill_null(True))
        found = rows.drop(KEY).collect(engine="streaming")
        companions[name] = replace(table, rows=found, of_any_herds=True)
    return replace(job.question, companions=companions)


def in_no_part(companions: Companions, ids: Sequence[Path], herd_table: Origin) -> pl.DataFrame:
    """A problem for each herd that they name, and that no part has."""
    named = [
        text_key(each.rows["herd_id"]) for each in companions.values() if not each.of_any_herds
    ]
    known = pl.concat([pl.Series(dtype=pl.String), *named]).drop_nulls().unique()
    if len(known) and ids:
        found = scan_ids(ids).select("herd_id").filter(pl.col("herd_id").is_in(known.implode()))
        known = found.collect(engine="streaming").to_series()
    return strangers(companions, known, herd_table)


def _path(job: Job, number: int) -> Path:
    return job.scratch / f"companion-{number}.parquet"
