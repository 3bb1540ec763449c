"""What drives each herd's growth."""

from functools import partial
from typing import get_args

import numpy as np
import polars as pl

from gleamherd.batch.inputs import Headers
from gleamherd.batch.options import BatchOptions
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.errors import InputError
from gleamherd.herd.boxes.daily import daily_cycle
from gleamherd.herd.methods import model_of, needs_of, rates_for
from gleamherd.herd.model import Model
from gleamherd.herd.options import BoxMethod
from gleamherd.herd.outputs import with_other_columns
from gleamherd.herd.rates import (
    BIRTH_RATES,
    COHORT_RATES,
    DAYS_A_YEAR,
    FATTENED_SHARES,
    HerdRates,
    rates_of,
)
from gleamherd.herd.slopes import Slopes
from gleamherd.herd.status import status_column
from gleamherd.lefkovitch.measures import in_years
from gleamherd.lefkovitch.options import AnalysisOptions
from gleamherd.runtime.arrays import Floats, nan_where
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import number_column, number_columns
from gleamherd.tables.codes import COHORTS, FATTENING_COHORTS
from gleamherd.tables.herds import Herds, cohort_index
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_STRUCTURE = "stable_share", "matrix_share", "reproductive_value"
_RESPONSES = "sensitivity", "elasticity", "offtake_sensitivity", "offtake_elasticity"
_ENTRIES = pl.DataFrame(
    [(to, origin) for to in COHORTS for origin in COHORTS],
    ["to_cohort", "from_cohort"],
    orient="row",
)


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
    question = Question(_matrices, effort=3)
    tables = collect(
        needs_of("exact"), lambda _: question, cohort_level_data, herd_level_data, batch
    )
    table = tables["matrices"]
    ids = table["herd_id"].gather_every(_ENTRIES.height)
    return ids, table["value"].to_numpy(writable=True).reshape(-1, len(COHORTS), len(COHORTS))


def analysis_question(options: AnalysisOptions, headers: Headers) -> Question:
    """What `analyse` asks of each herd."""
    model = model_of(options.method)
    inputs = _inputs(model)["cohort_short"]
    rows = len(inputs) - int(inputs.is_in(FATTENING_COHORTS).sum())
    tables = {"growth": 1, "structure": len(COHORTS), "elasticities": rows}
    answer = partial(_analyse, model=model, matrices=options.matrices)
    if not options.matrices:
        return Question(answer, tables, effort=len(inputs) / 7)
    if options.method not in get_args(BoxMethod):
        raise InputError(f"The method {options.method} has no daily matrix. Leave out --matrices.")
    return Question(answer, tables | {"matrices": _ENTRIES.height}, effort=5)


def _inputs(model: type[Model]) -> pl.DataFrame:
    """The rows of a herd's elasticities, if it has every cohort."""
    rows: list[tuple[str, str | None]] = []
    for name in (*COHORT_RATES, *BIRTH_RATES, "purchase_rate", *FATTENED_SHARES):
        by_cohort = name in (*COHORT_RATES, "purchase_rate")
        if name not in model.unread:
            rows += (
                [(name, code) for code in sorted(model.cohorts)] if by_cohort else [(name, None)]
            )
    return pl.DataFrame(rows, {"parameter": pl.String, "cohort_short": pl.String}, orient="row")


def _matrices(herds: Herds) -> Tables:
    values = number_column("value", daily_cycle(rates_of(herds)).matrix())
    return {"matrices": herds.rows_for(_ENTRIES).with_columns(values)}


def _analyse(herds: Herds, model: type[Model], matrices: bool) -> Tables:
    rates, inputs = rates_for(herds, model), _inputs(model)
    arrays = gather_chunks(lambda some: _measure(model, rates.take(some), inputs), len(herds))
    status = status_column(nan_where(np.isnan(arrays["stable_share"][:, 0]), 0))
    structure = herds.cohort_columns({name: arrays.pop(name) for name in _STRUCTURE})
    responses = number_columns({name: arrays.pop(name) for name in _RESPONSES})
    elasticities = herds.rows_for(inputs).with_columns(responses)
    if not rates.cohort_duration_days.all():
        place = cohort_index(inputs["cohort_short"]).fill_null(0).to_numpy()
        elasticities = elasticities.filter((rates.cohort_duration_days[:, place] > 0).ravel())
    return {
        "growth": with_other_columns(
            pl.DataFrame([herds.ids, *number_columns(arrays), status]), herds
        ),
        "structure": herds.cohorts.select("herd_id", "cohort_short", *structure),
        "elasticities": elasticities,
    } | (_matrices(herds) if matrices else {})


def _measure(model: type[Model], rates: HerdRates, inputs: pl.DataFrame) -> dict[str, Floats]:
    found, order = model.long_run(rates), np.argsort(model.cohorts)
    names = inputs["parameter"].unique(maintain_order=True)

    def in_rows(by_column: Slopes) -> Floats:
        columns = (by_column[name] for name in names)
        return np.column_stack([each[:, order] if each.ndim == 2 else each for each in columns])

    values = in_rows(rates._asdict())
    values[values == np.inf] = 0  # An open class has no duration to change.
    growth, offtake = in_rows(found.growth_slopes), in_rows(found.offtake_slopes)
    with np.errstate(all="ignore"):  # What has no finite value becomes null.
        responses = (
            growth * np.exp(DAYS_A_YEAR * np.log1p(found.growth))[:, None],
            growth * values,
            offtake * rates.herd_size_total[:, None],
            offtake * values / found.offtake[:, None],
        )
    measures = found.growth, found.net_reproductive_rate, found.generation_time, found.damping_ratio
    return (
        in_years(*measures, DAYS_A_YEAR)
        | {name: getattr(found, name) for name in _STRUCTURE}
        # Adding 0 leaves no negative zero.
        | {name: each + 0.0 for name, each in zip(_RESPONSES, responses, strict=True)}
    )
