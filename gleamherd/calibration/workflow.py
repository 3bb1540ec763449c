"""The whole calibration: sample, run, select, and use the ensemble."""

import os
from collections import defaultdict
from dataclasses import dataclass

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.calibration.evaluators import SpatialEvaluator
from gleamherd.calibration.fitting import fit_herds
from gleamherd.calibration.herds.model import HerdModel
from gleamherd.calibration.herds.summary import fit_headline, fit_remarks
from gleamherd.calibration.landscapes import hindcast
from gleamherd.calibration.landscapes.metrics import measure
from gleamherd.calibration.problem import Problem, problem_of
from gleamherd.calibration.running import (
    Running,
    as_arrays,
    run_samples,
    samples_of,
    streams_for,
    warn_of_failures,
)
from gleamherd.calibration.selection import Selection, posterior_shown, select_nearest, warn_of_fit
from gleamherd.calibration.setup import Calibration, check_calibration
from gleamherd.calibration.weighted import quantiles, rebinned
from gleamherd.errors import InputError, check_seed
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import Block
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.indicator import compile_notice
from gleamherd.settings import as_number
from gleamherd.spatial.replicates import run_weighted
from gleamherd.tables.building import labelled, number_columns
from gleamherd.tables.read.opening import TableLike
from gleamherd.tables.write.row_limit import expect_rows


@dataclass(frozen=True)
class Calibrated(Result):
    """The results of `calibrate`. For herds, each table starts with `herd_id` or the group.

    Attributes:
        posterior, fit, selected, adjusted, histograms: As `select` gives them.
        failures, samples, metrics: As `ensemble` gives them. Herds have only the first.
        rerun_metrics: The metrics of each rerun of each kept sample. Herds have none.
        series: For a spatial model, each result's weighted mean and quantiles by year and region.
        regional_totals: Their sums over the years, and the extirpation years.
        map: Each cell's weighted means, and its extirpation year.
        comparison: The ensemble beside the calibration's `record`, if it has one.
        cohort_level_data: For herds, the cohort table with the fitted values, ready to be run.
        herd_level_data: The herd table, likewise.
        husbandry: The husbandry table, likewise, if the model has one.
        diagnostics: For herds, how well each fit meets its observations, worst first.
        draws: Each herd's rates in each kept sample, which `simulate` and `compare` can take.
        fitted_herds: Each herd's status, also if no statistic reaches it.
        fitted_values: Each fitted herd's values, before the fit and after it.
        fitted_scenario: The rows of the model's scenarios, if it has any.
        drift: For each herd or group with drift, and each year: its factor and chance of a jump.
        drift_draws: The path of drift in each kept sample, which a forecast carries on.
        hindcast: With `hold_out`, each of the last years' figures beside its forecast.
    """

    posterior: pl.DataFrame
    fit: pl.DataFrame
    selected: pl.DataFrame
    adjusted: pl.DataFrame
    histograms: pl.DataFrame
    failures: pl.DataFrame
    samples: pl.DataFrame | None = None
    metrics: pl.DataFrame | None = None
    rerun_metrics: pl.DataFrame | None = None
    series: pl.DataFrame | None = None
    regional_totals: pl.DataFrame | None = None
    map: pl.DataFrame | None = None
    comparison: pl.DataFrame | None = None
    cohort_level_data: pl.DataFrame | None = None
    herd_level_data: pl.DataFrame | None = None
    husbandry: pl.DataFrame | None = None
    diagnostics: pl.DataFrame | None = None
    draws: pl.DataFrame | None = None
    fitted_herds: pl.DataFrame | None = None
    fitted_values: pl.DataFrame | None = None
    fitted_scenario: pl.DataFrame | None = None
    drift: pl.DataFrame | None = None
    drift_draws: pl.DataFrame | None = None
    hindcast: pl.DataFrame | None = None

    _command = "calibrate"

    def _summary(self) -> tuple[str, list[Block]]:
        if self.diagnostics is not None:
            return fit_summary(self._tables(), self.selected.height)
        headline = f"Kept {self.selected.height:,} samples."
        if self.comparison is not None:
            inside = self.comparison["inside"].to_numpy().mean()
            result = self.comparison["result"][0]
            headline += f" {inside:.0%} of the record lies within the 90% range of {result}."
        return headline, [posterior_shown(self.posterior)]


def fit_summary(tables: Tables, samples: int) -> tuple[str, list[Block]]:
    """Of a fit of herds, which has kept so many samples in all."""
    posterior = posterior_shown(tables["posterior"])
    return fit_headline(tables, samples), [posterior, *fit_remarks(tables)]


def check_hold_out(hold_out: int | None, calibration: Calibration) -> int | None:
    """The number of years, if it is one and the model is of herds."""
    if hold_out is None:
        return None
    if not isinstance(calibration.model, HerdModel):
        raise InputError("hold_out is for a model of herds. A spatial model can have a record.")
    return int(as_number("hold_out", hold_out, whole=True, ge=1, le=MAX_YEARS))


@recorded
def calibrate(
    calibration: Calibration,
    samples: int | TableLike | None = None,
    *,
    seed: int = 0,
    hold_out: int | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    client: Client | None = None,
    show_indicator: bool = True,
) -> Calibrated:
    """Run `ensemble` and `select`; then rerun the kept samples, or for herds fit their tables.

    Herds whose observations all have an `sd` are fitted by their likelihood instead. The arguments,
    the errors and the warnings are those of the two. A selection of herds keeps no checkpoint.

    Args:
        hold_out: Also fit each herd or group without so many of its last years, and forecast
            those. That gives `hindcast`, and changes no other table.
    """
    check_calibration(calibration)
    running = Running(check_seed(seed), client, show_indicator, checkpoint)
    hold_out = check_hold_out(hold_out, calibration)
    with compile_notice(show_indicator):
        if isinstance(model := calibration.model, HerdModel):
            parts = defaultdict(list)
            tables = fit_herds(
                calibration, model, samples, running, hold_out, lambda n, t: parts[n].append(t)
            )
            return Calibrated(**tables | {name: pl.concat(each) for name, each in parts.items()})
        problem = problem_of(calibration)
        drawn = samples_of(problem, samples, calibration, running.seed)
        kept = calibration.kept(drawn.height, len(problem.targets))
        expect_rows(max(drawn.height, kept * calibration.reruns))
        record = None
        if isinstance(problem.evaluator, SpatialEvaluator) and calibration.record is not None:
            record = hindcast.read_record(
                calibration.record, problem.evaluator.scene, calibration.read_options
            )
        ran = run_samples(problem, drawn, running)
        warn_of_failures(ran.failures, drawn.height)
        chosen = select_nearest(problem, calibration, drawn, ran.metrics, running.seed)
        warn_of_fit({"": chosen}, calibration)
        tables = _rerun(problem, calibration, chosen.selected, record, running)
    tables |= _with_reruns(problem, chosen, tables["rerun_metrics"])
    return Calibrated(**vars(ran) | vars(chosen) | tables)


def _rerun(
    problem: Problem,
    calibration: Calibration,
    selected: pl.DataFrame,
    record: Floats | None,
    running: Running,
) -> Tables:
    spatial, count = problem.evaluator, calibration.reruns
    if not isinstance(spatial, SpatialEvaluator):
        again = Running(running.seed, running.client, show=False)
        parts = (
            run_samples(problem, selected, again, rerun).metrics.insert_column(
                1, pl.lit(rerun, pl.Int64).alias("rerun")
            )
            for rerun in range(1, count + 1)
        )
        return {"rerun_metrics": pl.concat(parts, how="diagonal").sort("sample", "rerun")}
    each = selected[np.repeat(np.arange(selected.height), count)]
    weights, scene = np.array(each["weight"]), spatial.scene
    words = streams_for(problem, selected["sample"], running.seed, 1, count)
    parameters = as_arrays(each, list(problem.priors))
    found = run_weighted(
        spatial.model, scene, parameters, words, weights, running.client, running.show
    )
    labels = selected.select("sample"), pl.DataFrame({"rerun": range(1, count + 1)})
    tables = hindcast.series_tables(found, scene, weights) | {
        "rerun_metrics": labelled(measure(spatial.metrics, found.series, scene), *labels),
        "map": found.map_table(),
    }
    if record is not None:
        tables["comparison"] = hindcast.comparison(
            found, scene, weights, record, calibration.record_of
        )
    return tables


def _with_reruns(problem: Problem, chosen: Selection, reruns: pl.DataFrame) -> Tables:
    """The fit and the histograms, with the reruns too: how much of the fit was chance."""
    kept = chosen.selected
    weights = reruns["sample"].replace_strict(kept["sample"], kept["weight"]).to_numpy()
    rows, histograms = [], [chosen.histograms]
    for name, values in as_arrays(reruns, list(problem.targets)).items():
        values = problem.targets[name].filled(values)
        known = ~np.isnan(values) & (weights > 0)
        own = (values[known], weights[known]) if known.any() else (np.full(1, np.nan), np.ones(1))
        rows.append(pl.DataFrame(number_columns(quantiles(own[0], own[1], "rerun_"))))
        bins = chosen.histograms.filter(kind="metric", name=name, group="all")
        histograms.append(rebinned(bins, "rerun", *own))
    return {"fit": chosen.fit.hstack(pl.concat(rows)), "histograms": pl.concat(histograms)}
