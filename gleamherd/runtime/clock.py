"""The date."""

import os
from datetime import UTC, date, datetime


def today() -> date:
    """`SOURCE_DATE_EPOCH` is the usual way to ask for the same bytes on another day."""
    try:
        return datetime.fromtimestamp(int(os.environ["SOURCE_DATE_EPOCH"]), UTC).date()
    except (KeyError, ValueError, OverflowError, OSError):
        return date.today()
