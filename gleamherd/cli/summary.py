"""The short summary that a command prints."""

import re
import shlex
import sys
from collections.abc import Iterable
from pathlib import Path, PurePath

from gleamherd.errors import notes_so_far
from gleamherd.results.showing import Block
from gleamherd.tables.display import ROWS, table_lines


def print_summary(headline: str, blocks: Iterable[Block], rows: int = ROWS) -> None:
    """Tables and paragraphs, and then the run's notes, with an empty line after each."""
    for block in headline, *blocks, *notes_so_far():
        if isinstance(block, str):
            print(block, end="\n\n")
            continue
        lines = table_lines(block.rows, max(block.total, block.rows.height), rows)
        print(*filter(None, [block.caption, *lines]), "", sep="\n")


def print_written(folder: Path, files: list[str], will_report: bool = False) -> None:
    """Say where the results are."""
    print(f"Wrote to {folder}: {', '.join(files)}")
    if (folder / "report.html").exists() and not will_report:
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
