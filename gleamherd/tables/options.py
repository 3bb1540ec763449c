"""How tables are read and written, and the limits on them. Quick to import."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gleamherd.errors import InputError, check_choice

#: A file for each table; or "workbook", which is one xlsx file with a sheet for each.
Format = Literal["csv", "parquet", "xlsx", "workbook"]

ExampleName = Literal["farms", "district", "programme", "herds", "census", "thylacine", "grazing"]

RECORD = "run.json"
#: In that file, the names of the parts, where the tables of herds are folders.
PARTS = "parts"
#: The file in which a calibration keeps its finished work until the end.
CHECKPOINT = "unfinished.jsonl"
#: The table of skipped herds. It may have any length, so it is always a CSV file.
REJECTED = "rejected"
#: The sheet of a template that explains its columns.
GUIDE_SHEET = "columns"
MAX_LINE_BYTES = 16 * 2**20
MAX_COLUMNS = 16_384
MAX_LINES_ABOVE_HEADER = 100
MAX_GZIP_BYTES = 64 * 2**30
# Tables pack 3 to 60 times. Small files are let off, since they can do no harm.
MAX_PACKING_RATIO = 200
ANY_PACKING_BELOW_BYTES = 64 * 2**20
MAX_XLSX_BYTES = 2 * 2**30
MAX_SHEET_TEXT_BYTES = 256 * 2**20
MAX_REPEATED_BYTES = 2**30
MAX_SHEET_CELLS = 50_000_000
MAX_SHEET_ROWS = 1_048_576

_SEPARATOR_NAMES = {
    "comma": ",",
    "semicolon": ";",
    "tab": "\t",
    "\\t": "\t",
    "bar": "|",
    "space": " ",
}


def is_repeated_text(size: int, rows: int, packed: float) -> bool:
    """Whether so many bytes are past the limit, in long rows that pack like one copied down."""
    return size > max(MAX_REPEATED_BYTES, 2000 * rows, 20 * packed)


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What to assume where a file does not settle it. By default, everything is detected.

    Attributes:
        decimal: The decimal mark, ``"."`` or ``","``.
        separator: One character, or comma, semicolon, tab, bar or space.
        encoding: A Python codec name, such as ``"cp1251"``.
        sheet: The name, or names, of the sheets to look in.
    """

    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            mark = {"point": ".", "dot": ".", "comma": ","}.get(self.decimal, self.decimal)
            check_choice("decimal", mark, [".", ",", "point", "comma"])
            object.__setattr__(self, "decimal", mark)
        if self.separator is not None:
            mark = _SEPARATOR_NAMES.get(self.separator.lower(), self.separator)
            if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n':
                raise InputError(
                    f"separator is {self.separator!r}, but must be one punctuation character, "
                    "or comma, semicolon, tab, bar or space."
                )
            object.__setattr__(self, "separator", mark)
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, UnicodeError):
                raise InputError(
                    f"encoding is {self.encoding!r}, which is not a known text encoding. "
                    "Examples are utf-8, utf-16, cp1252, cp1251 and gbk."
                ) from None
            object.__setattr__(self, "encoding", codecs.lookup(self.encoding).name)

    @property
    def sheets(self) -> list[str]:
        """`sheet` as a list, empty if none is named."""
        return [self.sheet] if isinstance(self.sheet, str) else list(self.sheet or ())
