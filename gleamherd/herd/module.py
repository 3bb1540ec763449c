"""The herd module, as users call it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import SteadyStateWarning, warn
from gleamherd.herd import options
from gleamherd.herd.methods import asked_by
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.outputs import TOTALS, Outputs
from gleamherd.herd.pipeline import TABLES, run_herds, run_totals
from gleamherd.herd.shown import run_shown
from gleamherd.production.notices import with_production
from gleamherd.production.options import SIMULATION_DURATION, check_simulation_duration
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.runtime.cluster import Client
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_ADVICE = {
    "not_settled": (
        "the iteration stopped with over 1% of the animals in another cohort than the steady "
        'state has. Use method "exact" to solve FAO\'s model exactly.'
    ),
    "no_steady_state": (
        "no females become adults, or the males outlast the breeding herd. So their stock and "
        'offtake are not those of a steady state, and by "exact" and "ages" are empty. Check their '
        "fertility and offtake rates."
    ),
    "overflow": (
        "they grow past the largest number that can be counted, so some results are empty. Check "
        "their fertility, their imports, and that durations are in days."
    ),
}


@dataclass(frozen=True)
class HerdResults(Result):
    """The results of `run_demographic_herd_module`, sorted by herd and cohort.

    Attributes:
        cohort_level_results: The cohort table, with stock and offtake.
        herd_level_results: The herd table, with `growth_rate_herd`.
        diagnostics: Each herd's status, its distance from the exact steady state, and any doubts.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        group_totals: With `by`, the sums of each group.
    """

    cohort_level_results: pl.DataFrame
    herd_level_results: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    group_totals: pl.DataFrame | None = None

    _command = "run"
    _status_table = "diagnostics"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return run_shown(tables, bool(self._made.options.get("production")))


@recorded
def run_demographic_herd_module(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    initial_herd_structure: Mapping[str, float] = options.INITIAL_HERD_STRUCTURE,
    max_simulation_years: int = options.MAX_SIMULATION_YEARS,
    min_lambda_change: float = options.MIN_LAMBDA_CHANGE,
    show_indicator: bool = True,
    simulation_duration: float = SIMULATION_DURATION,
    method: Method = "gleam",
    details: bool = False,
    *,
    production: bool = False,
    by: str | Sequence[str] | None = None,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
) -> HerdResults:
    """Each herd's steady-state structure, growth and offtake, as in FAO's GLEAM.

    Args:
        cohort_level_data: Six to eight rows a herd (`CohortTable`): a path; a Polars, pandas or
            Arrow table; a dict of columns; or a list of records. It is left unchanged, and its
            other columns pass through.
        herd_level_data: One row a herd (`HerdTable`). Leave it out if the first argument is a
            workbook with both tables, or has the herd columns on each row.
        initial_herd_structure: Heads in each cohort on the iteration's first day.
        max_simulation_years: When the iteration stops at the latest; up to 10,000.
        min_lambda_change: It stops once no cohort's daily ratio changes by this much.
        show_indicator: Whether to show compiling and long work on standard error.
        simulation_duration: Days that `offtake_heads_assessment` covers; up to 3650.
        method: ``"gleam"`` gives FAO's numbers. ``"iterate"`` tests the absolute change, as
            FAO's manual has it. ``"exact"`` solves FAO's model exactly. ``"ages"`` keeps each
            animal's true age, and knows fattening and purchases.
        details: Whether to add end and average stock, offtake rates, births and deaths.
        production: Whether to add weights, meat, milk, fibre, feed and money.
        by: Columns of the herd table by which to add herds up, or ``"all"`` for one total.
        on_invalid: ``"stop"``, or ``"skip"`` to run the sound herds and list the others.
        read_options: Settles what a file leaves ambiguous.
        client: A Dask client on which to run. The results are the same.
        batch_size: Herds that are worked on at a time. The results are the same.

    Raises:
        InputError: For a bad table or option. Its `problems` table lists them all.

    Warns:
        SteadyStateWarning: Once, if any herd is `not_settled` or `no_steady_state`.
    """
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    question = herd_question(settling, simulation_duration, details, production, by)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    results = HerdResults(**collect(question, cohort_level_data, herd_level_data, batch))
    warn_of_unsettled(StatusTally().add(results.diagnostics))
    return results


def herd_question(
    settling: Settling,
    simulation_duration: float,
    details: bool,
    production: bool = False,
    by: str | Sequence[str] | None = None,
) -> Question:
    """What `run` asks of each herd."""
    check_simulation_duration(simulation_duration)
    outputs = Outputs.of(
        production or False, by, "herd_size_total", "growth_rate_herd", "offtake_rate"
    )
    answer = partial(
        run_herds,
        settling=settling,
        simulation_duration=simulation_duration,
        details=details,
        outputs=outputs,
    )
    question = Question(answer, TABLES, effort=2 if details else 1, keeps_columns=True)
    question = with_production(asked_by(settling.method, question), outputs.production)
    return question.summed(outputs.by, run_totals, TOTALS)


def warn_of_unsettled(tally: StatusTally) -> None:
    """The run's one warning, if any herd is not in a steady state."""
    if message := tally.explain(_ADVICE):
        warn(message, SteadyStateWarning)


#: The same function, under the name of its command.
run = run_demographic_herd_module
