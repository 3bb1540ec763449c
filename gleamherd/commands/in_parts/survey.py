"""The first pass over the parts, for what none can know alone: common types, and repeated ids."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import polars as pl

from gleamherd.batch.parts import is_whole, untyped_counts
from gleamherd.commands.in_parts.job import Files, Job
from gleamherd.commands.in_parts.workers import Task, Workers
from gleamherd.commands.unwritable import unwritable_columns
from gleamherd.errors import warnings_held
from gleamherd.tables.herds import in_two_parts
from gleamherd.tables.ids import are_integers, text_key
from gleamherd.tables.listing import digest_of
from gleamherd.tables.problems import error_of
from gleamherd.tables.read.cells import typed_batches
from gleamherd.tables.source import LINE, LINES_IN_PART, STRAY, Origin

_IDS_IN_SAMPLE = 4096
_SAMPLES_IN_RANGE = 256
_NAMED_HERDS = 5


class Surveyed(NamedTuple):
    """What a part has.

    Attributes:
        herds: How many, nearly. None if its files have no rows at all.
        digests: Of its files.
        ids: Files with its ids as text, in order, each with its `LINE` in the whole table.
        samples: Some of those ids, evenly spaced.
    """

    herds: int | None
    digests: list[str]
    ids: list[Path]
    samples: list[str]
    has_text_ids: bool
    fractional: set[str]
    unwritable: set[str]


def survey(job: Job, files: Files) -> Surveyed:
    """The work on a part reads it again, and gives the warnings."""
    with warnings_held():
        inputs = job.inputs(files)
        herds, paths, samples = 0, list[Path](), list[str]()
        has_rows, are_numbers, fractional = False, True, set()
        for source, contract in reversed(inputs.tables):
            counts, has_ids = untyped_counts(source, contract), source is inputs.herd_table
            if has_rows and not counts:
                continue
            decimal = job.options.reading.decimal
            for batch in typed_batches(source, contract, decimal, warn_of_totals=False):
                has_rows |= batch.height > 0
                fractional |= {name for name in counts if not is_whole(batch[name])}
                if has_ids and batch.height:
                    are_numbers &= are_integers(batch["herd_id"])
                    ids = _distinct_ids(batch, files.number)
                    paths.append(job.scratch / f"ids-{files.number}-{len(paths)}.parquet")
                    ids.write_parquet(
                        paths[-1], compression="lz4", row_group_size=_IDS_IN_SAMPLE * 8
                    )
                    herds += ids.height
                    samples += ids["herd_id"].gather_every(_IDS_IN_SAMPLE).to_list()
        unwritable = unwritable_columns(job.format, job.question, inputs)
    digests = [digest_of(file.path) for file in files.each]
    return Surveyed(
        herds if has_rows else None,
        digests,
        paths,
        samples,
        not are_numbers,
        fractional,
        unwritable,
    )


def _distinct_ids(batch: pl.DataFrame, part: int) -> pl.DataFrame:
    """With `STRAY`, since each part may end with a row of totals."""
    rows = pl.DataFrame([text_key(batch["herd_id"]), batch[LINE] + part * LINES_IN_PART])
    rows = rows.with_columns(
        batch[STRAY] if STRAY in batch else pl.lit(None, pl.String).alias(STRAY)
    )
    rows = rows.drop_nulls("herd_id").sort("herd_id", maintain_order=True)
    return rows.filter(pl.col("herd_id").ne_missing(pl.col("herd_id").shift()))


def scan_ids(files: Sequence[Path]) -> pl.LazyFrame:
    """Some of the `Surveyed.ids`."""
    return pl.scan_parquet(list(files), glob=False, hive_partitioning=False)


def refuse_repeated_ids(surveyed: Sequence[Surveyed], origin: Origin, workers: Workers) -> None:
    """Each task takes a range of the ids from all parts, so that no process holds them all."""
    files = [path for part in surveyed for path in part.ids]
    if sum(bool(part.ids) for part in surveyed) < 2:
        return
    samples = sorted({name for part in surveyed for name in part.samples})
    starts = ["", *samples[_SAMPLES_IN_RANGE::_SAMPLES_IN_RANGE]]
    ranges = zip(starts, [*starts[1:], None], strict=True)
    found = list(workers.results([Task(partial(_repeated, files, *each)) for each in ranges]))
    if total := sum(count for _, count in found):
        rows = pl.concat(rows for rows, _ in found).head(_NAMED_HERDS)
        raise error_of(in_two_parts(rows, origin, origin.each_within(pl.col("first"))), total)


def _repeated(files: Sequence[Path], start: str, end: str | None) -> tuple[pl.DataFrame, int]:
    """The first few rows of ids that an earlier part has too, and how many there are."""
    name = pl.col("herd_id")
    rows = scan_ids(files).filter(name >= start if end is None else (name >= start) & (name < end))
    found = rows.collect()
    if found["herd_id"].n_unique() == found.height:
        found = found.clear()
    found = found.with_columns(first=pl.min(LINE).over(name))
    found = found.filter(pl.col(LINE) // LINES_IN_PART != pl.col("first") // LINES_IN_PART)
    return found.sort(name, LINE).head(_NAMED_HERDS), found.height
