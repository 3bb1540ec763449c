"""The names in statistics: matched however they are typed, and listed in messages."""

import re
import unicodedata
from collections.abc import Iterable, Mapping

import polars as pl

from gleamherd.calibration.listing import first_few
from gleamherd.tables.source import LINE, Origin


def letters_of(name: str) -> str:
    """Its letters and digits alone, without case or accents."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", name).casefold())


def looked_up(cells: pl.Series, meanings: Mapping[str, str]) -> pl.Series:
    """What each cell means, if it has the letters of one of these names; else null."""
    by_letters = {letters_of(name): meaning for name, meaning in meanings.items()}
    text = cells.cast(pl.String)
    typed = text.drop_nulls().unique()
    found = pl.Series([by_letters.get(letters_of(each)) for each in typed], dtype=pl.String)
    return text.replace_strict(typed, found, default=None, return_dtype=pl.String)


def listed(names: Iterable[object], separator: str = ", ") -> str:
    """The first few distinct names."""
    distinct = [f"{name!s:.120}" for name in dict.fromkeys(names)]
    return first_few(distinct, len(distinct), separator)


def missing_values(rows: pl.DataFrame, origin: Origin) -> str:
    """How many there are, and where."""
    if origin.parts:
        return f"{rows.height:,}, in {listed(map(origin.place, rows[LINE]), '; ')}"
    unit = f"{origin.unit}s" if rows[LINE].n_unique() > 1 else origin.unit
    return f"{rows.height:,}, in {unit} {listed(rows[LINE])}"
