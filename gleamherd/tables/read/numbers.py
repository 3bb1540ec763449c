"""Numbers as people type them: either decimal mark, thousands, per cent, any minus."""

import re
import unicodedata
from collections.abc import Iterable

import polars as pl

from gleamherd.tables.ids import ERROR_CELL, any_match

_PLAIN = str.maketrans({"−": "-", "–": "-", "’": "'", "\0": "", "\u200b": "", "\u066b": "."})

# A footnote's number, which would else become one more digit.
_RAISED_DIGIT = re.compile("[⁰¹²³⁴-⁹₀-₉①-⑳]")
_TWO_YEARS = re.compile(r"[A-Za-z ]{0,5}((?:19|20)\d\d) ?[-–/_.] ?(\d\d?|\d{4})")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    marks = re.escape(thousands + " '")
    # Groups of three, or India's groups of two before the last three.
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<mark>[{marks}])(?:(?:\d{{3}}(?P=mark))*|(?:\d\d(?P=mark))+)\d{{3}}"
    )
    return re.compile(
        rf"(?P<sign>[+-]?) ?(?=[.,]?\d)(?P<whole>{grouped}(?![e\d])|\d*)"
        rf"(?:{re.escape(decimal)}(?P<part>\d*))?(?:e(?P<power>[+-]?\d{{1,4}}))? ?(?P<percent>%)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that makes a number of it."""
    if len(text) > 400 or _RAISED_DIGIT.search(text):
        return {}
    plain = unicodedata.normalize("NFKC", text).translate(_PLAIN).strip().lower()
    if plain in ("inf", "infinity", "∞"):
        return dict.fromkeys(_PATTERNS, float("inf"))
    values = {}
    for decimal, pattern in _PATTERNS.items():
        if found := pattern.fullmatch(plain):
            whole = re.sub(r"\D", "", found["whole"])
            # Moving the exponent, unlike dividing, makes 24.7% the very float that 0.247 is.
            power = int(found["power"] or 0) - (2 if found["percent"] else 0)
            values[decimal] = float(f"{found['sign']}0{whole}.{found['part'] or 0}e{power}")
    return values


def settle_decimal(batches: Iterable[list[pl.Series]], comma_separated: bool) -> str | None:
    """The decimal mark that a table's first telling values show.

    None if they show both, or if there are none. Then only numbers with one reading are read.
    """
    has_comma = False
    for columns in batches:
        shown = set()
        for column in columns:
            values = column.unique()
            for mark in ".,":
                for text in values.filter(values.str.contains(mark, literal=True)):
                    found = readings(text)
                    has_comma |= mark == "," and bool(found)
                    if len(found) == 1:
                        shown |= set(found)
                        break
        if shown:
            return shown.pop() if len(shown) == 1 else None
    return "." if comma_separated and not has_comma else None


def parse_numbers(cells: pl.Series, decimal: str | None, *, percent: bool) -> pl.Series:
    """Text as floats, with null for a cell that is empty or has no single reading."""
    plain = cells
    if decimal != ".":
        plain = cells.set(cells.str.contains(".", literal=True).fill_null(False), None)
    if decimal == ",":
        plain = plain.str.replace(",", ".", literal=True)
    numbers = plain.cast(pl.Float64, strict=False)
    if numbers.null_count() == cells.null_count():
        return numbers

    def read(text: str) -> float | None:
        found = readings(text)
        if not percent and "%" in unicodedata.normalize("NFKC", text):
            return None
        if decimal:
            return found.get(decimal)
        return next(iter(found.values())) if len(set(found.values())) == 1 else None

    odd = cells.filter(numbers.is_null()).drop_nulls().unique()
    values = pl.Series([read(text) for text in odd], dtype=pl.Float64)
    return numbers.fill_null(cells.replace_strict(odd, values, default=None))


def why_two_years(text: str) -> str | None:
    """What to say of a year such as 2016/17. None for any other text."""
    found = _TWO_YEARS.fullmatch(text.strip())
    if not found or not str(int(found[1]) + 1).endswith(found[2]):
        return None
    return f"which could be {found[1]} or {int(found[1]) + 1}. Which year is meant? Write that one."


def why_unreadable(text: str) -> tuple[str, str]:
    """The rule that a cell breaks if `parse_numbers` cannot read it, and what to say of it."""
    if text.lstrip().startswith(("#", "Err:")) and any_match(pl.Series([text]), ERROR_CELL):
        return "must not be an error", (
            "which is the error of a spreadsheet's formula. Mend the formula, or type the value."
        )
    if not text:
        return "must be a number", "but must be a number. Write 0 for none."
    if re.fullmatch(r"\([\d.,% ]+\)|[\d.,% ]+-", text):
        return "must be a number", "but must be a number. If it is negative, put a minus before it."
    found = readings(text)
    if not found and (why := why_two_years(text)):
        return "must be one year", why
    if not found and re.fullmatch(r"[-+]?\d[\d.,\s]*\(?[^\W\d]+\)?\.?", text[:100]):
        return "must be a number", "but must be a number. Write it in full, with nothing after it."
    if len(set(found.values())) == 2:
        return "must have one reading", (
            f"which could be {found['.']:.15g} or {found[',']:.15g}, and the rest of the file "
            "does not settle it. Name the decimal mark with --decimal."
        )
    if len(found) == 1:
        other = "comma" if "." in found else "point"
        return "must use the file's decimal mark", (
            f"but this file is read with a decimal {other}. Mend it, or use --decimal."
        )
    return "must be a number", "but must be a number" + (", not a percentage." if found else ".")
