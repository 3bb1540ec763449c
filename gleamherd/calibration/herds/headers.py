"""Refusing, by its header, a table that a model of herds cannot use."""

from collections.abc import Sequence

import polars as pl

from gleamherd.calibration.herds.model import HerdModel
from gleamherd.errors import InputError, did_you_mean, printable
from gleamherd.husbandry.rules import missing_size_or_ages
from gleamherd.tables.codes import SPECIES
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.problems import file_error


def check_group_columns(model: HerdModel, table: str, headers: Sequence[str]) -> None:
    """Refuse a `table` of herds that lacks a column of the model's `group` or `area`."""
    for name in model.group:
        if name in headers or header_of(headers, plain_name(name)):
            continue
        key = "group"
        if model.area:  # Nobody typed a group.
            key = "With area, the column of species" if plain_name(name) == SPECIES else "area"
        hint = did_you_mean(name, headers) or " Add that column, or correct the name in [herds]."
        if "," in name:
            hint = ' For several columns, write such as group = ["region", "species_short"].'
        raise InputError(printable(f"{key} is {name[:60]}, but {table} has no such column.{hint}"))


def husbandry_problems(model: HerdModel, table: str, headers: Sequence[str]) -> pl.DataFrame:
    """Those that `build` finds in the header. A survey, or a missing group, is refused at once."""
    by_class = header_of(headers, "cohort_short") and header_of(headers, "heads")
    if by_class and "replacement_rate" not in headers:
        finding = (
            "this is a survey by class, but husbandry must be a table with one row for each herd. "
            "First run `gleamherd build` on the survey. Then name its cohort_level_data as cohorts "
            'and its herd_level_data as herds, with method = "ages".'
        )
        raise file_error(table, "must be a husbandry table", finding)
    check_group_columns(model, table, headers)
    return missing_size_or_ages(table, headers)
