"""The four ages of the husbandry table, each of which may be given in any of four units."""

from collections.abc import Iterable

import polars as pl

WEANING, FIRST_PARTURITION = "age_at_weaning", "age_first_parturition"
SLAUGHTER = "age_at_slaughter_female", "age_at_slaughter_male"
AGES = WEANING, FIRST_PARTURITION, *SLAUGHTER
DAYS_IN = {"days": 1.0, "weeks": 7.0, "months": 365 / 12, "years": 365.0}


def columns_for(age: str, headers: Iterable[str] | None = None) -> dict[str, float]:
    """The columns that can give an age, or those among `headers`, and the days in each's unit."""
    columns = {f"{age}_{unit}": days for unit, days in DAYS_IN.items()}
    columns |= {age: 1.0} if age == FIRST_PARTURITION else {}  # FAO's name.
    present = set(columns if headers is None else headers)
    return {name: days for name, days in columns.items() if name in present}


def in_days(age: str, headers: Iterable[str]) -> pl.Expr:
    """An age in days, from whichever column has it."""
    given = [pl.col(name) * days for name, days in columns_for(age, headers).items()]
    return pl.coalesce(*given, pl.lit(None, pl.Float64)).alias(f"{age}_days")
