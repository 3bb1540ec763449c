"""Ids stay as typed. A key is the form in which they are compared and sorted."""

import polars as pl


def _any_match(text: pl.Series, pattern: str) -> bool:
    # A lazy query uses every core.
    found = text.to_frame("text").lazy().select(pl.col("text").str.contains(pattern).any())
    return bool(found.collect().item())


def trimmed(text: pl.Series) -> pl.Series:
    """Text without the spaces around it; null where nothing is left."""
    # Most columns are clean, and to find that out is quicker than to build them again.
    if not _any_match(text, r"^[\s\x00]|[\s\x00]$|^$"):
        return text
    return text.str.replace_all(r"^[\s\x00]+|[\s\x00]+$", "").replace("", None)


def text_key(ids: pl.Series) -> pl.Series:
    """Ids as text in which 7, 7.0 and "7" are equal, as are both ways to encode an accent."""
    if ids.dtype.is_float():
        return ids.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    text = ids.cast(pl.String)
    if ids.dtype.is_integer() or not _any_match(text, r"[^!-~]|^$"):
        return text
    return trimmed(text).str.normalize("NFC")


def integer_key(ids: pl.Series, dtype: pl.DataType) -> pl.Series:
    """Ids as integers, with null for any that an integer would not spell, such as 007."""
    if ids.dtype.is_integer():
        return ids.cast(dtype, strict=False)
    text = text_key(ids)
    numbers = text.cast(dtype, strict=False)
    if numbers.null_count() == len(numbers):
        return numbers
    return numbers.set(text.str.contains(r"^(\+|-0|0.)").fill_null(False), None)


def key_of(ids: pl.Series, dtype: pl.DataType) -> pl.Series:
    """The key of each id, in a table whose keys are of `dtype`."""
    return integer_key(ids, dtype) if dtype.is_integer() else text_key(ids)


def are_integers(ids: pl.Series) -> bool:
    """Whether every id that is there spells an integer."""
    if ids.dtype.is_integer():
        return True
    first = ids.head(100)  # Names fail here, at no cost.
    return all(
        integer_key(some, pl.Int64()).null_count() == text_key(some).null_count()
        for some in (first, ids)
    )
