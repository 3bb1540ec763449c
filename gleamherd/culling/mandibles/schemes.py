"""Whether mandibles are aged by the classes' names, by their numbers, or by another scheme."""

import re
import unicodedata
from collections.abc import Collection

from gleamherd.culling.ages import AgeClasses
from gleamherd.errors import warn

_ROMAN = re.compile(r"\b(?:[IVX]{2,}|V|X)\b")
_REPEATED = re.compile(r"\b([A-Z])\1+\b")
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d+[-. ][A-Z]{3}\b")
_OWN_CLASSES = "Convert the ages, or give that scheme's classes with --age-classes."


def as_typed(texts: Collection[str], ages: AgeClasses) -> AgeClasses:
    """`ages`; or the same under their numbers, if `texts` have numbers and none of their names."""
    numbered = ages.numbered
    if numbered and not any(map(ages.meant_by, texts)) and any(map(numbered.meant_by, texts)):
        return numbered
    return ages


def warn_of_numbers(table: str, ages: AgeClasses) -> None:
    """Say how numbered classes were read."""
    last = len(ages.names)
    warn(
        f"{table} has numbers for age classes. 1 to {last} are read as {ages.names[0]} to "
        f"{ages.names[-1]}. If they are ages, or the stages of another scheme, the curve is wrong."
    )


def rule_of(ages: AgeClasses) -> str:
    """What an age class must be."""
    return (
        f"one of {', '.join(ages.names)}, or a run of neighbours such as {'-'.join(ages.names[:2])}"
    )


def why_unknown(typed: str, ages: AgeClasses) -> str:
    """What a text that is no class looks like, after a space; or nothing."""
    text = unicodedata.normalize("NFKC", typed[:100]).upper()
    if _ROMAN.search(text):
        return f" Roman numerals look like another scheme, such as Zeder's. {_OWN_CLASSES}"
    if _REPEATED.search(text):
        return f" Repeated letters look like another scheme. {_OWN_CLASSES}"
    if _DATE.search(text):
        return " A spreadsheet may have made a date of a range such as 2-3. Type it as text."
    if ages.numbered and ages.numbered.meant_by(text):
        return " The table has both names and numbers of classes. Use one or the other."
    if re.match(r"\W*\d", text):
        return f" These numbers look like another scheme, or like ages in months. {_OWN_CLASSES}"
    return ""
