"""Refusing a result that is too long for a sheet, as soon as the work knows its length."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from gleamherd.tables.options import Format
from gleamherd.tables.write.writers import SHEET_FORMATS, check_fits

_format: ContextVar[Format] = ContextVar("format", default="csv")


@contextmanager
def written_as(format: Format) -> Iterator[None]:
    """The results of the work inside will be written in this format."""
    token = _format.set(format)
    try:
        yield
    finally:
        _format.reset(token)


def rows_are_limited() -> bool:
    """Whether it is worth counting rows before the work."""
    return _format.get() in SHEET_FORMATS


def expect_rows(rows: int) -> None:
    """Say that a result will have at least so many rows. For results in memory, any will do."""
    check_fits(_format.get(), rows)
