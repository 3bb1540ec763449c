"""Naming the first few of many cases in a message."""

from collections.abc import Iterable
from itertools import islice


def first_few(texts: Iterable[str], total: int, separator: str = "; ", most: int = 5) -> str:
    """Such as "a; b; c; d; e; and 12 more", of `total` texts. Only those shown are taken."""
    shown = list(islice(texts, most))
    if total > most:
        shown.append(f"and {total - most:,} more")
    return separator.join(shown)
