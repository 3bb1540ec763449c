"""Two futures of the same herds in the same years: without a scenario, and with it."""

from collections.abc import Iterator
from dataclasses import replace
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
from gleamherd.appraisal.options import ComparisonOptions
from gleamherd.appraisal.schemas import QUANTITIES, BenefitCost, ComparisonTable
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Question, Reply, Summing, Tables
from gleamherd.batch.totals import Sums
from gleamherd.herd.outputs import group_sums, grouping_of
from gleamherd.herd.pipeline import diagnose, diagnostics_table
from gleamherd.projection.inputs import has_costs, read_scenarios, scenarios_of
from gleamherd.stochastic.drifting import lopsided, of_lopsided
from gleamherd.stochastic.fits.status import fit_counts, with_fit_status, with_worst_fit
from gleamherd.stochastic.herds import (
    Arrays,
    SimulatedHerds,
    cautions_of_sums,
    effort_of,
    for_each_block,
    for_each_chunk,
    marks_of,
    varies,
    with_chance,
)
from gleamherd.stochastic.paths import Replicates
from gleamherd.stochastic.uncertainty.importance import SHARES, group_importance, importance_of
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import CHICKENS, SPECIES
from gleamherd.tables.contract import contract_of
from gleamherd.tables.display import year_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.read.whole import Table

_FROM_PATHS = {name: name for name in (*QUANTITIES, "size")} | {"offtake_heads": "offtake"}
#: The record names no more than these.
MOST_SPECIES = 50
_PRESENT, _REACHED = "_present values", "_reached"


def comparison_question(options: ComparisonOptions, headers: Headers) -> Question:
    """What `compare` asks of each herd. If nothing varies, one replicate is run."""
    results = *contract_of(ComparisonTable).columns, *contract_of(BenefitCost).columns
    by = grouping_of(options, *results, "replicate", "parameter", "cohort_short")
    assert by is not None
    scenarios = read_scenarios(options)
    options = options if varies(options, headers) else _once(options)
    costs, tables = has_costs(scenarios), ["comparison", "benefit_cost"]
    if options.keep_replicates:
        tables.append("replicates")
    question = Question(
        partial(_compare, options, costs), {"diagnostics": 1}, 2 * effort_of(options)
    )
    question = question.telling(dict(_started_early(options, scenarios)))
    if options.threshold is not None:
        question = question.telling({"threshold": "threshold has no effect in compare."})
    totals = partial(_totals, years=options.span, keep=options.keep_replicates)
    summing = Summing(
        by, totals, cautions_of_sums(options, headers), partial(_rows, options, costs)
    )
    return with_chance(question, options, scenarios, headers).summed(summing, headers, *tables)


def _once(options: ComparisonOptions) -> ComparisonOptions:
    return replace(options, replicates=1)


def _started_early(
    options: ComparisonOptions, scenarios: dict[str, Table]
) -> Iterator[tuple[str, str]]:
    for role, table in scenarios.items():
        first = options.first_year + int(table.rows["year"].to_numpy().min()) - 1
        if role.startswith("scenario") and first < options.span[options.past]:
            yield (
                f"{role} early",
                f"{table.origin.name} starts in {year_name(first)}, before --forecast-from "
                f"{options.forecast_from}. What it costs and gains until then is not counted. To "
                f"weigh the whole programme, give --forecast-from {first}. If it happens in any "
                "case, give it as --baseline.",
            )


def _rows(options: ComparisonOptions, costs: bool, herds: Herds) -> int:
    """A group's rows in the longest table. One replicate shows which quantities there are."""
    sums = _compare(_once(options), costs, herds).sums
    quantities = len(sums.shapes.keys() & set(QUANTITIES)) if sums else 0
    return quantities * options.years * (options.replicates if options.keep_replicates else 1)


def _compare(options: ComparisonOptions, costs: bool, herds: Herds) -> Reply:
    simulated = SimulatedHerds.of(herds, options)
    settled, capped = simulated.settled, np.zeros(len(herds))
    without = scenarios_of(herds, settled.rates, options, "baseline")
    with_it = scenarios_of(herds, settled.rates, options)

    def chunk(some: slice) -> Arrays:
        own = simulated.take(some)
        arms = [each.plan.take(some).changes(options.years) for each in (without, with_it)]

        def block(numbers: range) -> Arrays:
            replicates = Replicates(own, numbers)
            both = [replicates.paths(each, costs=costs, appraised=True) for each in arms]
            capped[some] = replicates.capped
            found = {
                name: np.stack([paths[own][..., 1:] for paths in both], axis=1)
                for name, own in _FROM_PATHS.items()
                if own in both[0]
            }
            if "margin" in found:
                with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
                    present = present_values(both[0], both[1], options.past, options.discount_rate)
                found[_PRESENT] = np.stack(present, axis=-1)
            return replicates.inputs | replicates.drifted | found

        values = for_each_block(own, block)
        size = values.pop("size")
        values |= lopsided(values)
        if _PRESENT in values:
            _keep_to_the_same_herds(values)
        if own.uncertainty:
            results = [
                each[:, 1] - each[:, 0]
                for each in (
                    values["offtake_heads"][..., options.past :].sum(axis=-1),
                    size[..., -1],
                )
            ]
            if _PRESENT in values:
                present = _present_values(values)
                results.append(present.benefit - present.cost)
            values |= importance_of(
                values.pop("inputs"), np.stack(results, axis=-1), own.uncertainty, summed=True
            )
            del values[SHARES]
        return values

    values = for_each_chunk(simulated, chunk)
    notices = of_lopsided(herds, values)
    programme = replace(with_it.plan, files=with_it.plan.files[len(without.plan.files) :])
    if _PRESENT in values:
        has_money = ~np.isnan(values[_PRESENT][:, 0, 0])
        values[_REACHED] = (programme.reaches(options.years) & has_money).astype(np.float64)
    started = np.isfinite(values["herd_size"][..., 0]).all(axis=(1, 2))
    has_results = np.asarray(np.isfinite(values["offtake_heads"]).all(axis=(1, 2, 3)))
    found = diagnose(settled, herds.are(CHICKENS)) | {
        "overflowed": (started & ~has_results).astype(float)
    }
    diagnostics = diagnostics_table(herds, found, counted=~np.isnan(simulated.counted[:, 0]))
    diagnostics = diagnostics.with_columns(pl.Series("sd_capped", capped > 0))
    species = herds.species.drop_nulls().unique().sort().head(MOST_SPECIES)
    return Reply(
        {"diagnostics": with_fit_status(diagnostics, herds)},
        group_sums(herds, options, values | fit_counts(herds), has_results),
        {**notices, **with_it.notices, **simulated.notices(herds)},
        {**with_it.marks, **marks_of(herds, options), SPECIES: set(species)},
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
    results = ["offtake", "final_size"]
    if "margin" in values:
        results.append("net_present_value")
    if (found := group_importance(sums, results)) is not None:
        tables["importance"] = found
    if keep:
        numbers = pl.DataFrame({"replicate": range(1, difference.shape[1] + 1)})
        tables["replicates"] = sums.table(number_columns(columns), numbers, *rows)
    return tables
