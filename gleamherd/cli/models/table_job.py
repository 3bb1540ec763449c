"""Running work that gives whole tables, from files to a folder."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from gleamherd.cli import summary
from gleamherd.cli.groups import Output
from gleamherd.errors import notes_so_far, warnings_so_far
from gleamherd.results.base import Result
from gleamherd.results.showing import Block
from gleamherd.runtime.indicator import compile_notice
from gleamherd.tables.write.folder import ResultFolder, result_folder

# Enough for every case of the culling study.
_ROWS = 32


@dataclass
class TableJob:
    """What a command gives to be written, and to be printed once it is."""

    folder: ResultFolder
    headline: str = ""
    blocks: Sequence[Block] = ()
    next_command: str = ""
    rows: Counter[str] = field(default_factory=Counter)

    def append(self, name: str, table: pl.DataFrame) -> None:
        """Write the next rows of a table, and count them."""
        self.folder.append(name, table)
        self.rows[name] += table.height

    def write(self, found: Result) -> None:
        """Write its tables, and keep its summary."""
        self.write_tables(found._tables())
        self.headline, self.blocks = found._summary()

    def write_tables(self, tables: Mapping[str, pl.DataFrame]) -> None:
        """Write tables that are not a `Result`."""
        self.folder.expect(tables, max(table.height for table in tables.values()))
        for name, table in tables.items():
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
    summary.print_summary(job.headline, job.blocks, _ROWS)
    summary.print_written(output.out, files, output.report)
    if job.next_command:
        print("Next:", job.next_command)
