"""The short summary that a command prints."""

import re
import shlex
import sys
from pathlib import Path, PurePath

import polars as pl

from gleamherd.tables.display import cell_text

ROWS = 12


def counted(number: int, noun: str) -> str:
    """Such as "1 herd" or "1,200 herds"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def print_table(table: pl.DataFrame, total: int | None = None, rows: int = ROWS) -> None:
    """The first rows of a table that has `total`. Columns named with a final % are fractions."""
    total = total or table.height
    table = table.head(rows)
    columns = []
    for column in table:
        cells = [column.name, *(cell_text(value, column.name) for value in column)]
        width = max(map(len, cells))
        align = str.rjust if column.dtype.is_numeric() else str.ljust
        columns.append([align(cell, width) for cell in cells])
    print()
    for row in zip(*columns, strict=True):
        print("  ".join(row).rstrip())
    if total > table.height:
        print(f"... and {total - table.height:,} more")
    print()


def print_written(folder: Path, files: list[str]) -> None:
    """Say where the results are."""
    print(f"Wrote to {folder}: {', '.join(files)}")
    if (folder / "report.html").exists() and "report.html" not in files:
        again = command_line("report", folder)
        print(f"The report there is of earlier results. To make it again: {again}")


def command_line(*words: str | PurePath) -> str:
    """A gleamherd command to paste into sh, cmd.exe or PowerShell. Give files as paths."""
    return " ".join(["gleamherd", *map(_quoted, words)])


def _quoted(word: str | PurePath) -> str:
    if isinstance(word, PurePath):  # Windows takes / too, and sh would drop a backslash.
        word = re.sub("^-", "./-", word.as_posix())
    if re.fullmatch(r"[\w./:=+-]+", word):
        return word
    if sys.platform == "win32":
        return '"' + word.replace('"', '""') + '"'
    # No quotes keep these signs in all three shells, so use those of this system.
    return shlex.quote(word) if re.search(r'["$`!\\]', word) else f'"{word}"'
