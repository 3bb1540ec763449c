"""`build`: from a husbandry table to the cohort table and the herd table."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import TargetWarning, warn
from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES, FATTENED_SHARES, FATTENING, HerdRates
from gleamherd.husbandry.ages import AGES, in_days
from gleamherd.husbandry.equations import STATUSES, Husbandry, build_rates
from gleamherd.husbandry.errors import (
    AGE_ERRORS,
    cohort_errors,
    error_columns,
    has_errors,
    kept_columns,
)
from gleamherd.husbandry.notices import DEFAULTS, husbandry_notices
from gleamherd.husbandry.parameters import InKeepersWords
from gleamherd.husbandry.rules import broken_rules, missing_ages
from gleamherd.husbandry.schemas import HusbandryTable
from gleamherd.husbandry.words import built_shown
from gleamherd.production.schemas import YOUNG_SOLD, ProductionHerdTable
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import ALL_COHORTS, ALL_SORTED_COHORTS, CHICKENS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.direct import chosen, filled
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_IN_TABLE_ORDER = [ALL_COHORTS.index(code) for code in ALL_SORTED_COHORTS]
_NEEDS = "The diagnostics say what would close the gap."
_ADVICE = {
    "short_of_females": f"they rear too few daughters, so they grow less than was asked. {_NEEDS}",
    "short_of_males": f"they rear too few sons, so they have fewer males than was asked. {_NEEDS}",
}


@dataclass(frozen=True)
class Built(Result):
    """The results of `build`, sorted by herd. Run the two tables with ``method="ages"``.

    Attributes:
        cohort_level_data: The cohort table.
        herd_level_data: The herd table, with the husbandry table's other columns.
        diagnostics: Whether each herd can replace its adults, and if not, what it would need.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    cohort_level_data: pl.DataFrame
    herd_level_data: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame

    _command = "build"
    _status_table = "diagnostics"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return built_shown(tables)


@recorded
def build(
    husbandry: TableLike,
    *,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Built:
    """The two tables of herds that are described in their keepers' words.

    Args:
        husbandry: One row a herd (`HusbandryTable`): a path, or any table in memory.

    The other arguments and the errors are those of `run_demographic_herd_module`.

    Warns:
        TargetWarning: Once, if any herd cannot replace its adults.
    """
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    results = Built(**collect(BUILD, husbandry, None, batch))
    if message := StatusTally().add(results.diagnostics).explain(_ADVICE):
        warn(message, TargetWarning)
    return results


def husbandry_of(rows: pl.DataFrame) -> Husbandry:
    """The columns of a checked table as arrays."""
    ages = rows.select(in_days(age, rows.columns) for age in AGES)

    def column(name: str) -> Floats:
        if name not in ages and name not in rows:
            return np.full(rows.height, DEFAULTS[name])
        cells = (ages if name in ages else rows)[name].cast(pl.Float64)
        return filled(cells, DEFAULTS.get(name, np.nan)).to_numpy()

    return Husbandry(*map(column, Husbandry._fields))


def build_tables(herds: Herds) -> Tables:
    """The results of `build` for a checked husbandry table, which is in `herds.herds`."""
    rows, described = herds.herds, husbandry_of(herds.herds)
    surveyed = InKeepersWords(herds.are(CHICKENS), described) if has_errors(rows.columns) else None

    def chunk(some: slice) -> dict[str, Floats]:
        rates, replacement = build_rates(described.take(some))
        shares = {name: getattr(rates, name) for name in FATTENED_SHARES}
        shares["unfattened"] = rates.cohort_duration_days[:, FATTENING] == 0
        errors = cohort_errors(rows[some], surveyed.take(some)) if surveyed else {}
        return replacement._asdict() | shares | _cohort_rows(rates, errors, some.start)

    found = gather_chunks(chunk, len(herds))
    cohorts = [
        herds.ids.gather(found.pop("herd")),
        chosen("cohort_short", ALL_SORTED_COHORTS, found.pop("code")),
        *(pl.Series(name, found.pop(name)) for name in (*COHORT_RATES, "purchase_rate")),
        *number_columns({name: found.pop(name) for name in list(found) if name.endswith("_se")}),
    ]
    known = contract_of(HusbandryTable).columns
    others = [name for name in rows.columns if name not in (*known, *FATTENED_SHARES, *AGE_ERRORS)]
    added = kept_columns(rows, described) if surveyed else []
    for sex, mark, is_sold in zip(
        ("female", "male"), YOUNG_SOLD, found.pop("unfattened").T, strict=True
    ):
        if f"live_weight_{sex}_at_slaughter" in rows:
            added.append(pl.Series(mark, is_sold.astype(np.int64)))
    herd_table = [
        herds.ids,
        *(pl.Series(name, getattr(described, name)) for name in BIRTH_RATES),
        rows["herd_size_total"],
        *(pl.Series(name, found.pop(name)) for name in FATTENED_SHARES),
        *(rows[name] for name in others),
    ]
    status = chosen("status", STATUSES, found.pop("status"))
    return {
        "cohort_level_data": pl.DataFrame(cohorts),
        "herd_level_data": pl.DataFrame(herd_table).with_columns(added),
        "diagnostics": pl.DataFrame([herds.ids, status, *number_columns(found)]),
    }


def _cohort_rows(rates: HerdRates, errors: dict[str, Floats], first_herd: int) -> dict[str, Floats]:
    herd, code = np.nonzero(rates.cohort_duration_days[:, _IN_TABLE_ORDER])
    cells = herd * len(ALL_COHORTS) + np.take(_IN_TABLE_ORDER, code)
    columns = {name: getattr(rates, name).take(cells) for name in (*COHORT_RATES, "purchase_rate")}
    columns |= {name: each.take(cells) for name, each in errors.items()}
    return columns | {"herd": (herd + first_herd).astype(np.uint32), "code": code.astype(np.uint32)}


BUILD = Question(
    build_tables,
    ("cohort_level_data", "herd_level_data", "diagnostics"),
    cohort_model=None,
    herd_model=HusbandryTable,
    # Later commands read these numbers, and cannot know this table's decimal mark.
    more_herd_columns=(error_columns, partial(contract_of, ProductionHerdTable)),
    checks=(broken_rules,),
    notices=(husbandry_notices,),
    header_check=missing_ages,
    keeps_columns=True,
)
