"""Building the two tables on the way, for a command that was given a table for `build`."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.batch.inputs import Inputs, open_inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Tables
from gleamherd.batch.running import answers, asked, joined
from gleamherd.batch.tally import StatusTally
from gleamherd.commands.in_parts.running import RunInParts, are_parts
from gleamherd.commands.start import Start
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.husbandry.questions import build_question, warn_of_built
from gleamherd.projection.counts import read_counts
from gleamherd.tables.options import Format, ReadOptions
from gleamherd.tables.problems import gather
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.source import Source
from gleamherd.tables.write.folder import ResultFolder, link_part
from gleamherd.tables.write.row_limit import written_as
from gleamherd.tables.write.writers import open_writer

_KEPT = "cohort_level_data", "herd_level_data", "counts"


def built_on_the_way(
    start: Start, needs: Needs, folder: ResultFolder | None
) -> tuple[Inputs, Any, pl.DataFrame]:
    """The built tables, opened; the options with a survey's counts; and the rejected herds."""
    assert start.building is not None
    options, tally, rejected = start.options, StatusTally(), []
    given = open_inputs(start.building, start.cohorts, None, options.reading)

    def parts() -> Iterator[Tables]:
        scratch = folder.scratch if folder else None
        for answer in answers(asked(build_question, given), given, options, scratch):
            if answer.herds:
                tally.add(answer.tables["diagnostics"])
            rejected.append(answer.problems)
            yield {name: answer.tables[name] for name in answer.tables.keys() & _KEPT}

    built: Mapping[str, TableLike]
    with written_as("parquet"):  # No sheet limits these rows.
        if folder and are_parts(given, folder):
            found = Findings(HerdResult)
            run = RunInParts("built", asked(build_question, given), given, options, folder, found)
            rejected = [answer.problems for answer in run.answers(partial(_into_scratch, folder))]
            built = {name: path for name in _KEPT if (path := folder.scratch / name).exists()}
            tally = found.tally
        else:
            built = _in_files(parts(), folder) if folder else joined(parts())
    warn_of_built(tally)
    if "counts" in built and getattr(options, "counts", False) is None:
        options = replace(options, counts=read_counts(built["counts"], None))
    inputs = open_inputs(needs, built["cohort_level_data"], built["herd_level_data"], ReadOptions())
    assert inputs.herds is not None
    cohorts = _named(inputs.cohorts, "the cohorts of ", given.cohorts)
    herds = _named(inputs.herds, "", given.cohorts)
    return replace(inputs, cohorts=cohorts, herds=herds), options, gather(rejected)


def _in_files(parts: Iterator[Tables], folder: ResultFolder) -> Mapping[str, TableLike]:
    """As `build` would write them, so that the results are the same as in two steps."""
    format: Format = "csv" if folder.format == "csv" else "parquet"
    paths, writers = {name: folder.scratch / f"{name}.{format}" for name in _KEPT}, {}
    for tables in parts:
        for name, table in tables.items():
            if name not in writers:
                writers[name] = open_writer(format, paths[name], folder.scratch)
            writers[name].append(name, table)
    for writer in writers.values():
        writer.finish()
    return {name: paths[name] for name in writers}


def _into_scratch(folder: ResultFolder, table: str, part: str, file: Path) -> None:
    link_part(file, folder.scratch / table, part)


def _named(built: Source, before: str, given: Source) -> Source:
    """After the user's table, since the built one is only a working file."""
    shown = {each.name: before + each.shown for each in given.files}
    files = [replace(each, shown=shown[each.name]) for each in built.files]
    parts = tuple(each.shown for each in files)
    origin = replace(built.origin, name=before + given.origin.name, parts=parts)
    return replace(built, origin=origin, files=files)
