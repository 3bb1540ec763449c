"""Naming the herds that a warning is about."""

import polars as pl


def name_herds(ids: pl.Series) -> str:
    """Such as "herd 7 and 2 more", for ids that may repeat."""
    first, more = f"herd {ids[0]!s:.60}", ids.n_unique() - 1
    return f"{first} and {more:,} more" if more else first
