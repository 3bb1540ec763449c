"""Which model a method is of, and what of the two tables it can use."""

import re
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.needs import Needs, Notices
from gleamherd.batch.whole import read_herds
from gleamherd.herd.ages.model import Ages
from gleamherd.herd.boxes.model import Boxes
from gleamherd.herd.model import Model
from gleamherd.herd.options import Method
from gleamherd.herd.rates import FATTENED_SHARES, FATTENING, HerdRates, rates_of
from gleamherd.tables.codes import COHORTS, FATTENING_COHORTS
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.direct import all_among
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.problems import file_error, gather, row_problems
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.schemas import AGES_COLUMNS
from gleamherd.tables.source import Origin

_OF_PHASES = re.compile(r"nondemo.*phase|phase.*nondemo|rest_between")


def model_of(method: Method) -> type[Model]:
    """The one place that tells the methods apart."""
    return Ages if method == "ages" else Boxes


def rates_for(herds: Herds, model: type[Model]) -> HerdRates:
    """The herds' rates, in the cohorts of `model`."""
    return rates_of(herds, len(model.cohorts))


def needs_of(method: Method) -> Needs:
    """Reads what the method can use, and refuses or tells of what it cannot."""
    unread, ignored = model_of(method).unread, partial(_ignored_columns, method)
    if unread:
        return Needs(unread=unread, checks=(partial(_fattening_rows, method),), notices=(ignored,))
    return Needs(checks=(_phases,), notices=(ignored, _unfilled_fattening))


def herds_for(
    method: Method, cohorts: TableLike, herds: TableLike | None, options: ReadOptions | None
) -> Herds:
    """The two tables whole, as the method reads them."""
    return read_herds(needs_of(method), cohorts, herds, options)


def needs_ages(method: Method, what: str) -> str:
    """The sentences that refuse something which only `ages` has."""
    return f"the method {method} does not know {what}. Use --method ages."


def _fattening_rows(method: Method, rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    if "cohort_short" not in rows or all_among(rows["cohort_short"].cast(pl.String), COHORTS):
        return gather([])
    code = pl.col("cohort_short").cast(pl.String)
    fattening = rows.filter(code.is_in(FATTENING_COHORTS))
    finding = needs_ages(method, "fattening cohorts")
    rule = "must be one of FAO's six, or be run by ages"
    return row_problems(fattening, origin, rule, finding, column="cohort_short", value=code)


def _phases(rows: pl.DataFrame, origin: Origin) -> pl.DataFrame:
    finding = (
        "{} is for fattening in phases with rests between them, which is not modelled. Give FN "
        "and MN one row each for the whole stay, and remove this column."
    )
    for name in rows.columns:
        if _OF_PHASES.search(plain_name(name[:200])) and _has_values(rows[name]):
            raise file_error(origin.name, "must not have phases", finding.format(name[:60]))
    return gather([])


def _ignored_columns(method: Method, herds: Herds) -> Notices:
    unread, notices = model_of(method).unread, {}
    for column in AGES_COLUMNS:
        tables = {"cohort": herds.cohorts, "herd": herds.herds}
        own = "cohort" if column == "purchase_rate" else "herd"
        filled = any(
            (header := header_of(table.columns, column)) and _has_values(table[header])
            for table in tables.values()
        )
        if filled and column in unread:
            notices[column] = f"{column} has no effect, because {needs_ages(method, 'it')}"
        elif filled and column not in tables[own]:
            notices[column] = f"{column} has no effect where it stands. Move it to the {own} table."
    return notices


def _unfilled_fattening(herds: Herds) -> Notices:
    """Fattening cohorts that are empty, because the herd table is not theirs."""
    has_fattening = herds.cohorts.height > len(COHORTS) * len(herds)
    if not has_fattening or any(name in herds.herds for name in FATTENED_SHARES):
        return {}
    rates = rates_for(herds, Ages)
    idle = (rates.cohort_duration_days > 0) & (rates.purchase_rate == 0)
    ids = herds.ids.filter(idle[:, FATTENING].any(axis=1))
    if ids.is_empty():
        return {}
    return {
        "nothing fattened": f"Herd {str(ids[0])[:60]} has a row for FN or MN, but the herd table "
        f"has no {' or '.join(FATTENED_SHARES)}. So none of its young are fattened."
    }


def _has_values(cells: pl.Series) -> bool:
    """Whether any is a number other than 0, in a column that may be of any type."""
    if cells.dtype.is_numeric():
        return bool((np.abs(cells.cast(pl.Float64).to_numpy()) > 0).any())
    return cells.dtype == pl.String and bool(cells.str.contains("[1-9]").any())
