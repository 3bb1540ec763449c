"""Running work that gives whole tables, from files to a folder."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.cli import summary
from gleamherd.cli.groups import Output
from gleamherd.errors import notes_so_far, warnings_so_far
from gleamherd.runtime.indicator import compile_notice
from gleamherd.tables.write.folder import ResultFolder, result_folder


@dataclass
class TableJob:
    """What a command gives to be written, and to be printed once it is."""

    folder: ResultFolder
    headline: str = ""
    preview: pl.DataFrame | None = None
    preview_rows: int = summary.ROWS
    closing: Callable[[], None] = lambda: None
    next_command: str = ""

    def write(self, tables: Mapping[str, Any]) -> None:
        """Write those values that are tables."""
        frames = {name: each for name, each in tables.items() if isinstance(each, pl.DataFrame)}
        self.folder.expect(frames, max(each.height for each in frames.values()))
        for name, table in frames.items():
            self.folder.append(name, table)

    def write_files(self, files: Mapping[str, bytes]) -> None:
        """Write results that are not tables."""
        for name, content in files.items():
            self.folder.add_file(name, content)


@contextmanager
def table_job(
    command: str, inputs: Mapping[str, Path], output: Output, options: Mapping[str, Any]
) -> Iterator[TableJob]:
    """Open the folder, and publish what the work inside wrote if it ends well."""
    with (
        result_folder(command, output.out, output.format, inputs) as folder,
        compile_notice(output.show_indicator),
    ):
        folder.expect(())
        yield (job := TableJob(folder))
        files = folder.publish(
            options=options,
            seed=options.get("seed"),
            warnings=warnings_so_far(),
            notes=notes_so_far(),
        )
    if job.headline:
        print(job.headline)
    if job.preview is not None:
        summary.print_table(job.preview, rows=job.preview_rows)
    job.closing()
    for note in notes_so_far():
        print(note, end="\n\n")
    summary.print_written(output.out, files, output.report)
    if job.next_command:
        print("Next:", job.next_command)
