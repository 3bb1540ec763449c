"""Refusing a result that is too long for a sheet, as soon as the work knows its length."""

from contextlib import AbstractContextManager
from contextvars import ContextVar

from gleamherd.errors import set_within
from gleamherd.tables.options import Format
from gleamherd.tables.write.writers import SHEET_FORMATS, check_fits

_format: ContextVar[Format] = ContextVar("format", default="csv")


def written_as(format: Format) -> AbstractContextManager[object]:
    """The results of the work inside will be written in this format."""
    return set_within(_format, format)


def rows_are_limited() -> bool:
    """Whether it is worth counting rows before the work."""
    return _format.get() in SHEET_FORMATS


def expect_rows(rows: int) -> None:
    """Say that a result will have at least so many rows. For results in memory, any will do."""
    check_fits(_format.get(), rows)
