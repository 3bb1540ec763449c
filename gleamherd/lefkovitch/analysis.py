"""What drives each herd's growth."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.herd.daily import DAYS_A_YEAR, HerdRates, daily_cycle
from gleamherd.herd.module import warn_of_unsettled
from gleamherd.herd.pipeline import rates_of
from gleamherd.herd.steady_state import STATUSES, as_shares, status_index
from gleamherd.lefkovitch.measures import growth_measures, reproductive_values
from gleamherd.lefkovitch.sensitivity import daily_sensitivities
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.lifecycle.loops import measure_loops
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.codes import COHORTS, SORTED_COHORTS
from gleamherd.tables.herds import Herds, in_table_order
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_STRUCTURE = "stable_share", "matrix_share", "reproductive_value"
_BY_COHORT, _BY_HERD = HerdRates._fields[:3], HerdRates._fields[3:6]
_PARAMETERS = pl.DataFrame(
    [(name, code) for name in _BY_COHORT for code in SORTED_COHORTS]
    + [(name, None) for name in _BY_HERD],
    {"parameter": pl.String, "cohort_short": pl.String},
    orient="row",
)
_ENTRIES = pl.DataFrame(
    [(to, origin) for to in COHORTS for origin in COHORTS],
    ["to_cohort", "from_cohort"],
    orient="row",
)


@dataclass(frozen=True)
class Analysis:
    """The results of `analyse`, sorted by herd.

    Attributes:
        growth: Growth rate, net reproductive rate, generation time and damping ratio.
        structure: Each cohort's stable share and reproductive value.
        elasticities: How the yearly multiplication rate answers to each input.
        matrices: The 36 entries of each daily matrix, if they were asked for.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    growth: pl.DataFrame
    structure: pl.DataFrame
    elasticities: pl.DataFrame
    rejected: pl.DataFrame
    matrices: pl.DataFrame | None = None


def analyse(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    matrices: bool = False,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Analysis:
    """Each herd's growth and stable structure, and the sensitivity of its growth to each rate.

    Args:
        matrices: Whether to add the daily matrices as a table. `herd_matrices` gives an array.

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    tables = collect(analysis_question(matrices), cohort_level_data, herd_level_data, batch)
    warn_of_unsettled(StatusTally().add(tables["growth"]))
    return Analysis(**tables)


def herd_matrices(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    read_options: ReadOptions | None = None,
) -> tuple[pl.Series, Floats]:
    """The herds' ids, sorted, and their daily matrices as ``(herds, 6, 6)``.

    Cohorts are in the order of `COHORTS`, and tomorrow's stock is ``matrix @ stock``.
    """
    batch = BatchOptions(read_options=read_options, show_indicator=False)
    question = Question(_matrices, ("matrices",), effort=3)
    table = collect(question, cohort_level_data, herd_level_data, batch)["matrices"]
    ids = table["herd_id"].gather_every(_ENTRIES.height)
    return ids, table["value"].to_numpy(writable=True).reshape(-1, len(COHORTS), len(COHORTS))


def analysis_question(matrices: bool) -> Question:
    """What `analyse` asks of each herd."""
    tables = "growth", "structure", "elasticities"
    if matrices:
        return Question(_analyse_with_matrices, (*tables, "matrices"), _ENTRIES.height, effort=5)
    return Question(_analyse, tables, _PARAMETERS.height, effort=2.5)


def _analyse_with_matrices(herds: Herds) -> Tables:
    return _analyse(herds) | _matrices(herds)


def _matrices(herds: Herds) -> Tables:
    values = number_column("value", daily_cycle(rates_of(herds)).matrix())
    return {"matrices": herds.rows_for(_ENTRIES).with_columns(values)}


def _analyse(herds: Herds) -> Tables:
    rates = rates_of(herds)
    arrays = gather_chunks(lambda some: _measure(rates.take(some)), len(herds))
    status = pl.Series("status", STATUSES).gather(status_index(0 * arrays["stable_share"][:, 0]))
    structure = number_columns({name: in_table_order(arrays.pop(name)) for name in _STRUCTURE})
    answers = number_columns({name: arrays.pop(name) for name in ("sensitivity", "elasticity")})
    return {
        "growth": pl.DataFrame([herds.ids, *number_columns(arrays), status]),
        "structure": herds.cohorts.select("herd_id", "cohort_short", *structure),
        "elasticities": herds.rows_for(_PARAMETERS).with_columns(answers),
    }


def _measure(rates: HerdRates) -> dict[str, Floats]:
    cycle = daily_cycle(rates)
    state = stable_state(cycle)
    loops = measure_loops(cycle, state)
    by_input = daily_sensitivities(rates.females())
    daily = np.column_stack(
        [in_table_order(np.pad(by_input[name], ((0, 0), (0, 3)))) for name in _BY_COHORT]
        + [by_input[name] for name in _BY_HERD]
    )
    inputs = np.column_stack([*map(in_table_order, rates[:3]), *rates[3:6]])
    with np.errstate(all="ignore"):  # What has no finite value becomes null.
        relative = daily * (DAYS_A_YEAR / (1 + state.growth))[:, None]
        yearly = np.exp(DAYS_A_YEAR * np.log1p(state.growth))
        return growth_measures(cycle, state, loops, DAYS_A_YEAR) | {
            "stable_share": as_shares(cycle, state.structure)[1],
            "matrix_share": state.structure,
            "reproductive_value": reproductive_values(cycle, loops),
            "sensitivity": relative * yearly[:, None] + 0.0,  # No negative zero.
            "elasticity": relative * inputs + 0.0,
        }
