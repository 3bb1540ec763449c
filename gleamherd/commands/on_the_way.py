"""Building the two tables on the way, for a command that was given a table for `build`."""

from collections import defaultdict
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.batch.inputs import Inputs, open_inputs
from gleamherd.batch.needs import Needs
from gleamherd.batch.question import Tables
from gleamherd.batch.running import answers, asked
from gleamherd.batch.tally import StatusTally
from gleamherd.commands.start import Start
from gleamherd.husbandry.questions import build_question, warn_of_built
from gleamherd.projection.counts import read_counts
from gleamherd.tables.options import REJECTED, Format, ReadOptions
from gleamherd.tables.write.folder import ResultFolder
from gleamherd.tables.write.row_limit import written_as
from gleamherd.tables.write.writers import open_writer


def built_on_the_way(
    start: Start, needs: Needs, folder: ResultFolder | None
) -> Generator[Tables, None, tuple[Inputs, Any]]:
    """Yields the herds that are rejected. Gives the built tables, and the options with any counts.

    With a folder, the tables wait in files. Those are what `build` would write, so that the
    results are the same as in two steps.
    """
    assert start.building is not None
    options, tally = start.options, StatusTally()
    given = open_inputs(start.building, start.cohorts, None, options.reading)
    format: Format = "csv" if folder and folder.format == "csv" else "parquet"
    scratch = folder and folder.scratch
    parts, writers, rejected = defaultdict(list), {}, []
    with written_as(format):
        for answer in answers(asked(build_question, given), given, options, scratch):
            for name, table in answer.tables.items():
                if name == "diagnostics":
                    tally.add(table)
                elif name == REJECTED:
                    rejected.append(table)
                elif scratch is None:
                    parts[name].append(table)
                else:
                    if name not in writers:
                        writers[name] = open_writer(format, scratch / f"built {name}", scratch)
                    writers[name].append(name, table)
    built: dict[str, Any] = {name: pl.concat(each) for name, each in parts.items()}
    for name, writer in writers.items():
        writer.finish()
        built[name] = Path(str(scratch)) / f"built {name}"
    warn_of_built(tally)
    yield from ({REJECTED: table} for table in rejected)
    if "counts" in built and getattr(options, "counts", False) is None:
        options = replace(options, counts=read_counts(built["counts"], None))
    inputs = open_inputs(needs, built["cohort_level_data"], built["herd_level_data"], ReadOptions())
    assert inputs.herds is not None
    origin = replace(inputs.herds.origin, name=given.cohorts.origin.name)
    cohorts = replace(
        inputs.cohorts, origin=replace(origin, name=f"the cohorts built from {origin.name}")
    )
    return replace(inputs, cohorts=cohorts, herds=replace(inputs.herds, origin=origin)), options
