"""Two futures of the same herds in the same years: without a scenario, and with it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from gleamherd.appraisal.money import (
    PresentValues,
    benefit_cost,
    parts_of,
    present_values,
    range_of,
)
from gleamherd.appraisal.schemas import QUANTITIES, BenefitCost, ComparisonTable
from gleamherd.appraisal.verdict import gains, year_name
from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Headers, Question, Reply, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.species import noting_species
from gleamherd.batch.tally import StatusTally
from gleamherd.batch.totals import Sums
from gleamherd.errors import InputError, check_number, warn
from gleamherd.herd import options as herd_options
from gleamherd.herd.options import Method, Settling
from gleamherd.herd.outputs import Outputs
from gleamherd.herd.pipeline import diagnose, diagnostics_table
from gleamherd.projection.outlook import Ahead, Outlook, Scenarios
from gleamherd.projection.scenario.events import events_of
from gleamherd.results.base import Result
from gleamherd.results.record import Record, recorded
from gleamherd.runtime.cluster import Client
from gleamherd.stochastic.fits.folder import DrawsLike
from gleamherd.stochastic.fits.status import fit_counts, with_fit_status, with_worst_fit
from gleamherd.stochastic.herds import (
    Arrays,
    SimulatedHerds,
    drawn,
    effort_of,
    for_each_block,
    for_each_chunk,
    has_doubt,
)
from gleamherd.stochastic.options import (
    DISCOUNT_RATE,
    SHOCK_DEATH_FACTOR,
    SHOCK_FERTILITY_FACTOR,
    SimulationOptions,
)
from gleamherd.stochastic.paths import Replicates
from gleamherd.stochastic.shown import gains_shown
from gleamherd.stochastic.simulate import warn_of_simulation
from gleamherd.stochastic.spread import VARYING
from gleamherd.stochastic.uncertainty.importance import SHARES, group_importance, importance_of
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import CHICKENS
from gleamherd.tables.contract import contract_of
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_FROM_PATHS = {name: name for name in (*QUANTITIES, "size")} | {"offtake_heads": "offtake"}
_PRESENT, _REACHED = "_present values", "_reached"


@dataclass(frozen=True)
class Comparison(Result):
    """The results of `compare`, sorted by group.

    Attributes:
        comparison: Each quantity in each year: without the scenario, with it, and the difference.
        diagnostics: How near each herd's start is to its steady state, as in `project`.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        benefit_cost: Whether the programme pays, if the tables have prices.
        replicates: The groups' sums in each replicate, if they were asked for.
        importance: Where the rates are in doubt, which of them matter most to the difference.
    """

    comparison: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    benefit_cost: pl.DataFrame | None = None
    replicates: pl.DataFrame | None = None
    importance: pl.DataFrame | None = None

    _command = "compare"
    _status_table = "diagnostics"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        ahead = self.comparison.filter(
            pl.col("year") >= (self._made.options.get("forecast_from") or 1)
        )
        return gains_shown(gains(ahead), self.benefit_cost)


@recorded
def compare(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    scenario: Scenarios,
    baseline: Scenarios = None,
    by: str | Sequence[str] | None = "all",
    discount_rate: float = DISCOUNT_RATE,
    years: int = 20,
    replicates: int = 1000,
    seed: int = 0,
    cv: float = 0.0,
    correlation: float = 0.0,
    autocorrelation: float = 0.0,
    shock_probability: float = 0.0,
    shock_death_factor: float = SHOCK_DEATH_FACTOR,
    shock_fertility_factor: float = SHOCK_FERTILITY_FACTOR,
    whole_animals: bool = False,
    lambda_low: float | None = None,
    lambda_high: float | None = None,
    target_growth: float = 0.0,
    threshold: float | None = None,
    keep_replicates: bool = False,
    shared_weather: str | Sequence[str] | None = None,
    rate_error: float = 0.0,
    shared_error: str | Sequence[str] | None = None,
    draws: DrawsLike | None = None,
    forecast_from: int | None = None,
    counts: TableLike | None = None,
    first_year: int = 1,
    production: bool | None = None,
    method: Method = "ages",
    initial_herd_structure: Mapping[str, float] = herd_options.INITIAL_HERD_STRUCTURE,
    max_simulation_years: int = herd_options.MAX_SIMULATION_YEARS,
    min_lambda_change: float = herd_options.MIN_LAMBDA_CHANGE,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Comparison:
    """What a programme changes, and whether it pays.

    Each herd goes through the same drawn years twice. If nothing varies, one replicate is run.

    Args:
        scenario: The programme (`ScenarioTable`), or a list of several that act together.
        baseline: What happens with or without it, such as a drought.
        by: Columns of the herd table by which to add herds up, or ``"all"`` for one total.
        discount_rate: A year's. Money is discounted to the start of `forecast_from`, or else of
            the first year. Earlier years count for nothing.
        production: By default, products and money are given as far as the tables allow.

    The other arguments, the errors and the warning are those of `simulate`.
    """
    trial = SimulationOptions.of(locals())
    settling = Settling(method, initial_herd_structure, max_simulation_years, min_lambda_change)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    ahead = read_futures(
        trial, first_year, settling, counts, baseline, scenario, production, by, batch.reading
    )
    question, species = noting_species(comparison_question(trial, ahead, discount_rate, draws))
    tables = collect(question, cohort_level_data, herd_level_data, batch)
    results = Comparison(
        **tables, _record=Record(facts=events_of(question, first_year) | {"species": species})
    )
    warn_of_simulation(StatusTally().add(results.diagnostics))
    return results


def read_futures(
    trial: SimulationOptions,
    first_year: int,
    settling: Settling,
    counts: TableLike | None,
    baseline: Scenarios,
    scenario: Scenarios,
    production: bool | None,
    by: str | Sequence[str] | None,
    reading: ReadOptions,
) -> Ahead:
    """The two futures' options and tables."""
    results = (
        *contract_of(ComparisonTable).columns,
        *contract_of(BenefitCost).columns,
        "replicate",
        "parameter",
        "cohort_short",
    )
    outputs = Outputs.of(production, by or "all", *results)
    ahead = Ahead.read(
        trial.years,
        first_year,
        settling,
        outputs,
        counts,
        reading,
        baseline=baseline,
        scenario=scenario,
    )
    if "scenario" not in ahead.scenarios:
        raise InputError("There is nothing to compare. Give the programme as --scenario FILE.")
    return ahead


def comparison_question(
    trial: SimulationOptions, ahead: Ahead, discount_rate: float, draws: DrawsLike | None
) -> Question:
    """What `compare` asks of each herd."""
    check_number("discount_rate", discount_rate, ge=0, lt=1)
    if trial.threshold is not None:
        warn("threshold has no effect in compare.")
    answer = partial(_compare, trial=trial, outlook=ahead.outlook, discount_rate=discount_rate)
    question = Question(answer, ("diagnostics",), 1, 2 * effort_of(trial))
    question = question.telling(dict(_started_early(trial, ahead)))
    question = replace(question, rows_per_group=partial(_rows, trial, ahead.outlook, discount_rate))
    if not trial.varies:
        question = question.also(
            adapters=(partial(_once_unless_spread, trial, ahead.outlook, discount_rate),)
        )
    totals = partial(_totals, years=ahead.outlook.years, keep=trial.keep_replicates)
    tables = ("comparison", "benefit_cost", "replicates")[: 2 + trial.keep_replicates]
    return drawn(question, trial, ahead, draws, "baseline").summed(
        ahead.outlook.outputs.by, totals, *tables
    )


def _started_early(trial: SimulationOptions, ahead: Ahead) -> Iterator[tuple[str, str]]:
    years = ahead.outlook.years
    for role, table in ahead.scenarios.items():
        first = years.start + int(table.rows["year"].to_numpy().min()) - 1
        if role.startswith("scenario") and first < years[trial.past(years)]:
            yield (
                f"{role} early",
                f"{table.origin.name} starts in {year_name(first)}, before --forecast-from "
                f"{trial.forecast_from}. What it costs and gains until then is not counted. To "
                f"weigh the whole programme, give --forecast-from {first}. If it happens in any "
                "case, give it as --baseline.",
            )


def _once_unless_spread(
    trial: SimulationOptions,
    outlook: Outlook,
    discount_rate: float,
    question: Question,
    headers: Headers,
) -> Question:
    if {f"{name}_sd" for name in VARYING} & {*headers.cohorts, *headers.herds} or has_doubt(
        trial, outlook, question, headers
    ):
        return question
    once = replace(trial, replicates=1)
    return replace(
        question,
        answer=partial(_compare, trial=once, outlook=outlook, discount_rate=discount_rate),
        effort=2 * effort_of(once),
        rows_per_group=partial(_rows, once, outlook, discount_rate),
    )


def _rows(trial: SimulationOptions, outlook: Outlook, discount_rate: float, herds: Herds) -> int:
    """A group's rows in the longest table. One replicate shows which quantities there are."""
    sums = _compare(herds, replace(trial, replicates=1), outlook, discount_rate).sums
    quantities = len(sums.shapes.keys() & set(QUANTITIES)) if sums else 0
    return quantities * trial.years * (trial.replicates if trial.keep_replicates else 1)


def _compare(
    herds: Herds, trial: SimulationOptions, outlook: Outlook, discount_rate: float
) -> Reply:
    futures = SimulatedHerds.of(herds, trial, outlook)
    settled, capped = futures.settled, np.zeros(len(herds))
    without, with_it = (outlook.reach(herds, settled.rates, role) for role in ("baseline", ""))

    def chunk(some: slice) -> Arrays:
        own = futures.take(some)
        arms = [reach.plan.take(some).changes(trial.years) for reach in (without, with_it)]

        def block(numbers: range) -> Arrays:
            replicates = Replicates(own, numbers, trial)
            both = [
                replicates.paths(each, costs=outlook.has_costs, appraised=True) for each in arms
            ]
            capped[some] = replicates.capped
            found = {
                name: np.stack([paths[own][..., 1:] for paths in both], axis=1)
                for name, own in _FROM_PATHS.items()
                if own in both[0]
            }
            if "margin" in found:
                with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
                    present = present_values(both[0], both[1], own.past, discount_rate)
                found[_PRESENT] = np.stack(present, axis=-1)
            return replicates.inputs | found

        values = for_each_block(own, trial, block)
        size = values.pop("size")
        if _PRESENT in values:
            _keep_to_the_same_herds(values)
        if own.doubt:
            results = [
                each[:, 1] - each[:, 0]
                for each in (values["offtake_heads"][..., own.past :].sum(axis=-1), size[..., -1])
            ]
            if _PRESENT in values:
                present = _present_values(values)
                results.append(present.benefit - present.cost)
            values |= importance_of(
                values.pop("inputs"), np.stack(results, axis=-1), own.doubt, summed=True
            )
            del values[SHARES]
        return values

    values = for_each_chunk(futures, trial, chunk)
    programme = replace(with_it.plan, files=with_it.plan.files[len(without.plan.files) :])
    if _PRESENT in values:
        has_money = ~np.isnan(values[_PRESENT][:, 0, 0])
        values[_REACHED] = (programme.reaches(trial.years) & has_money).astype(np.float64)
    started = np.isfinite(values["herd_size"][..., 0]).all(axis=(1, 2))
    has_results = np.asarray(np.isfinite(values["offtake_heads"]).all(axis=(1, 2, 3)))
    found = diagnose(settled, herds.are(CHICKENS)) | {
        "overflowed": (started & ~has_results).astype(float)
    }
    diagnostics = diagnostics_table(herds, found, counted=~np.isnan(futures.counted[:, 0]))
    diagnostics = diagnostics.with_columns(pl.Series("sd_capped", capped > 0))
    return Reply(
        {"diagnostics": with_fit_status(diagnostics, herds)},
        outlook.outputs.sums(herds, values | fit_counts(herds), has_results),
        {**with_it.notices, **futures.notices(herds)},
        with_it.marks,
    )


def _keep_to_the_same_herds(values: Arrays) -> None:
    """A herd whose money is not known is in none of the sums of money."""
    known = np.isfinite(values[_PRESENT]).all(axis=(1, 2))
    known &= np.isfinite(values["margin"]).all(axis=(1, 2, 3))
    for name in values.keys() & {_PRESENT, "margin", "programme_cost"}:
        values[name][~known] = np.nan


def _present_values(values: Arrays) -> PresentValues:
    return PresentValues(*np.moveaxis(values[_PRESENT], -1, 0))


def _totals(sums: Sums, years: range, keep: bool) -> Tables:
    sums = with_worst_fit(sums)
    values = {name: each for name, each in sums.values.items() if name in QUANTITIES}
    without, with_it = np.stack(list(values.values()), axis=-1).swapaxes(0, 1)
    difference = with_it - without
    columns = {"baseline": without, "scenario": with_it, "difference": difference}
    rows = pl.DataFrame({"year": years}), pl.DataFrame({"quantity": list(values)})
    means = {name: each.mean(axis=1) for name, each in columns.items()}
    ends = range_of("difference", difference) | range_of("baseline", without)
    ends |= range_of("scenario", with_it)
    tables = {"comparison": sums.table(number_columns(means | ends), *rows)}
    if _PRESENT in sums.values:
        present = _present_values(sums.values)
        money = sums.table(number_columns(benefit_cost(present, sums.values[_REACHED])))
        tables["benefit_cost"] = money.hstack(number_columns(parts_of(present)))
    results = ("offtake", "final_size", "net_present_value")[: 2 + ("margin" in values)]
    if (found := group_importance(sums, results)) is not None:
        tables["importance"] = found
    if keep:
        numbers = pl.DataFrame({"replicate": range(1, difference.shape[1] + 1)})
        tables["replicates"] = sums.table(number_columns(columns), numbers, *rows)
    return tables
