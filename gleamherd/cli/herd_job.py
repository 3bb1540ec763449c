"""Running a question on the two tables, from files to a folder."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import answers
from gleamherd.batch.tally import StatusTally
from gleamherd.cli import summary
from gleamherd.cli.command import warned
from gleamherd.cli.groups import Batching, Output, Reading
from gleamherd.errors import InputError, notes_so_far, warn
from gleamherd.herd.outputs import TOTALS
from gleamherd.herd.plausibility import count_doubts, explain_doubts
from gleamherd.production.shown import totals_shown
from gleamherd.runtime.cluster import connect
from gleamherd.tables.options import REJECTED
from gleamherd.tables.write.folder import ResultFolder, result_folder


def run_herd_job(
    command: str,
    question: Question,
    inputs: Mapping[str, Path],
    output: Output,
    reading: Reading,
    batching: Batching,
    *,
    options: Mapping[str, Any],
    status_table: str,
    preview: Callable[[Tables], pl.DataFrame] | None,
    warn: Callable[[StatusTally], None] = lambda tally: None,
    watch: Callable[[Tables], None] = lambda tables: None,
    notes: Callable[[StatusTally], list[str]] = lambda tally: [],
    record: Callable[[], Mapping[str, Any]] = dict,
) -> None:
    """Write the answer for every herd, and print a summary.

    Args:
        inputs: Files by their role, the question's own first. The herd table is "herds".
        options: The command's own options, for `run.json`.
        status_table: The result table that has each herd's status.
        warn: Warns of the statuses that need attention.
        preview: Makes a row for each herd, of which the first few are printed.
        watch: Is shown the tables of every part, and then the totals.
        notes: Gives the paragraphs that are printed below those rows.
        record: Gives further entries of `run.json`, once all parts are done.
    """
    tally, shown, totals = StatusTally(), [], []
    doubts: Counter[str] = Counter()
    with (
        result_folder(command, output.out, output.format, inputs) as folder,
        connect(batching.scheduler) as client,
    ):
        folder.expect([*question.tables, *[REJECTED] * (batching.on_invalid == "skip")])
        unwritable: set[str] = set()

        def leave_out(table: str, batches: Iterator[pl.DataFrame]) -> None:
            unwritable.update(_unwritable(folder, table, batches))

        batch = BatchOptions(
            batching.on_invalid,
            reading.options(),
            client,
            batching.batch_size,
            output.show_indicator,
        )
        for answer in answers(
            question,
            next(iter(inputs.values())),
            inputs.get("herds"),
            batch,
            folder.scratch,
            on_kept=folder.expect_columns if question.keeps_columns else leave_out,
        ):
            for name, table in answer.tables.items():
                folder.append(name, pl.DataFrame([c for c in table if c.name not in unwritable]))
            watch(answer.tables)
            if TOTALS in answer.tables:
                totals.append(totals_shown(answer.tables[TOTALS], options.get("forecast_from")))
            if answer.herds:
                if preview and tally.counts.total() < summary.ROWS:
                    shown.append(preview(answer.tables).head(summary.ROWS))
                tally.add(answer.tables[status_table])
                if "doubts" in answer.tables[status_table]:
                    doubts.update(count_doubts(answer.tables[status_table]["doubts"]))
        warn(tally)
        files = folder.publish(
            options={**options, "on_invalid": batching.on_invalid, **vars(reading)},
            seed=options.get("seed"),
            herds=tally.counts.total(),
            statuses=dict(sorted(tally.counts.items())),
            warnings=warned,
            notes=notes_so_far(),
            **record(),
        )
    herds = tally.counts.total()
    statuses = ", ".join(f"{count:,} {status}" for status, count in tally.counts.most_common())
    print(f"{summary.counted(herds, 'herd')}: {statuses}.")
    if shown:
        summary.print_table(pl.concat(shown), herds)
    if totals:
        print(f"Totals from {year}:" if (year := options.get("forecast_from")) else "Totals:")
        summary.print_table(pl.concat(totals))
    for note in [*explain_doubts(doubts, herds), *notes(tally), *notes_so_far()]:
        print(note, end="\n\n")
    summary.print_written(output.out, files)


def _unwritable(folder: ResultFolder, table: str, batches: Iterator[pl.DataFrame]) -> set[str]:
    """The user's own columns that the format cannot hold. The results can do without them."""
    found = set()
    for batch in () if folder.format == "parquet" else batches:
        for cells in batch.drop("herd_id"):
            try:
                folder.expect_columns(table, [cells.to_frame()])
            except InputError:
                found.add(cells.name)
        if folder.format == "csv":  # Only a type can fail, and the first rows show that.
            break
    for name in sorted(found):
        message = f"{table}: {name[:60]} cannot be written as {folder.format}, and is left out."
        warn(message)
    return found
