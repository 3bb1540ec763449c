"""Ids stay as typed. A key is the form in which they are compared and sorted."""

from functools import lru_cache

import polars as pl

from gleamherd.errors import warn
from gleamherd.tables.direct import FEW, present

#: What a spreadsheet shows where a formula fails. It saves CSV in its own language, in which most
#: errors still have the shape of #REF! or #NAME?.
ERROR_CELL = (
    r"^\s*(?:#[¡¿]?\p{Lu}[\p{Lu}/0_.]+[!?]|Err:\d{3}"
    r"|#(?:N/[ABD]|NV|I/T|Н/Д|Δ/Υ|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|GETTING_DATA))\s*$"  # noqa: RUF001
)


def any_match(text: pl.Series, pattern: str) -> bool:
    """Whether the pattern is in any of the cells."""
    if len(text) <= FEW and text.estimated_size() < 1024:
        return _any_of_few(tuple(text.to_list()), pattern)
    # A lazy query uses every core.
    found = text.to_frame("text").lazy().select(pl.col("text").str.contains(pattern).any())
    return bool(found.collect().item())


@lru_cache(maxsize=256)
def _any_of_few(texts: tuple[str | None, ...], pattern: str) -> bool:
    """Remembered, since the same few ids and codes are searched at each step and in each call."""
    return bool(pl.Series(texts, dtype=pl.String).str.contains(pattern).any())


def has_error_cell(text: pl.Series) -> bool:
    """Whether any cell is an `ERROR_CELL`. The first and last in order often show that none is."""
    if len(text) > FEW and text.count():
        first, last = str(text.min()), str(text.max())
        if first >= "$" and last <= "~" and (first > "Err;" or last < "Err:"):
            return False
    return any_match(text, ERROR_CELL)


def trimmed(text: pl.Series) -> pl.Series:
    """Text without the spaces around it; null where nothing is left."""
    # Most columns are clean, and to find that out is quicker than to build them again.
    if not any_match(text, r"^[\s\x00]|[\s\x00]$|^$"):
        return text
    return text.str.replace_all(r"^[\s\x00]+|[\s\x00]+$", "").replace("", None)


def text_key(ids: pl.Series) -> pl.Series:
    """Ids as text in which 7, 7.0 and "7" agree, as are the ways to type a space or an accent."""
    if ids.dtype.is_float():
        return ids.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    text = ids.cast(pl.String)
    if ids.dtype.is_integer() or not any_match(text, r"[^!-~]|^$"):
        return text
    return trimmed(text).str.normalize("NFC").str.replace_all(r"\p{Zs}", " ")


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
    """Whether every id that is there spells an integer. An error cell is no id."""
    if ids.dtype.is_integer():
        return True
    for some in ids.head(100), ids:  # Names fail in the first few, at no cost.
        others = present(text_key(some.filter(integer_key(some, pl.Int64()).is_null())))
        if not others.str.contains(ERROR_CELL).all():
            return False
    return True


def warn_of_twins(labels: pl.Series, table: str) -> None:
    """Labels of groups that differ only in case, spacing or a last full stop are likely one."""
    typed = labels.drop_nulls().unique(maintain_order=True).to_frame("typed")
    folded = pl.col("typed").str.normalize("NFKC").str.to_lowercase()
    folded = folded.str.replace_all(r"[\s\p{Cf}]|[.,;:]+\s*$", "")
    groups = typed.group_by(folded.alias("folded"), maintain_order=True).agg("typed")
    if len(twins := groups["typed"].filter(groups["typed"].list.len() > 1)):
        one, other = twins[0].head(2)
        warn(f"{table} has both {one!r:.60} and {other!r:.60}, which are kept apart.")
