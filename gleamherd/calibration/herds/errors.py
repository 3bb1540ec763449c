"""The errors of observation that a model states once for each quantity."""

import re
from collections.abc import Mapping
from typing import Any

import polars as pl

from gleamherd import settings
from gleamherd.calibration.schemas import QUANTITIES
from gleamherd.errors import InputError, check_choice
from gleamherd.tables.codes import ALL_COHORTS

#: The results' own names for what is observed.
OTHER_NAMES = {"offtake_heads": "offtake", "births_heads": "births"}
_PERCENT = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*%\s*")


def as_errors(name: str, given: Any) -> dict[str, float | str]:
    """By quantity, or by such as ``share.FA``: a number, or a percentage of the observed value."""
    errors: dict[str, float | str] = {}
    for key, each in settings.as_table(name, given).items():
        # TOML reads the key share.FA as a table within a table.
        inner = (
            {f"{key}.{c}": e for c, e in each.items()} if isinstance(each, Mapping) else {key: each}
        )
        for typed, error in inner.items():
            parts = re.fullmatch(rf"(?i)(.*?)(?:[._]({'|'.join(ALL_COHORTS)}))?", str(typed))
            assert parts is not None
            quantity = OTHER_NAMES.get(parts[1], parts[1])
            check_choice(f"A key of {name}", quantity, QUANTITIES)
            if not isinstance(error, str):
                error = settings.as_number(f"The error of {typed}", error, gt=0)
            elif not _share(error):
                raise InputError(
                    f'The error of {typed} is "{error[:40]}", but must be a number above 0, '
                    'or such as "10%".'
                )
            elif quantity == "growth_rate":
                raise InputError(
                    "Give the error of growth_rate as a number: 0.01 is one per cent a year."
                )
            errors[".".join(filter(None, [quantity, (parts[2] or "").upper()]))] = error
    return errors


def stated_sd(errors: Mapping[str, float | str]) -> pl.Expr:
    """A row's `sd`: its own, or else its cohort's, or else its quantity's."""
    found = [pl.col("sd")]
    for key in sorted(errors, key=lambda key: "." not in key):
        quantity, _, cohort = key.partition(".")
        error, value = errors[key], pl.col("value")
        applies = (pl.col("quantity") == quantity) & value.is_not_null()
        if cohort:
            applies &= pl.col("cohort_short") == cohort
        sd = value.abs() * _share(error) if isinstance(error, str) else error
        found.append(pl.when(applies).then(sd))
    return pl.coalesce(found).alias("sd")


def _share(text: str) -> float:
    return float(found[1].replace(",", ".")) / 100 if (found := _PERCENT.fullmatch(text)) else 0.0
