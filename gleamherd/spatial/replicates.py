"""Running a spatial model many times, and the tables of what happened."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from gleamherd.errors import InputError, check_number, check_seed
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client, map_in_order
from gleamherd.runtime.indicator import compile_notice, progress_bar
from gleamherd.runtime.random import Words, keys_of, streams
from gleamherd.spatial.checks.telling import check_model
from gleamherd.spatial.engine import Outcome, prepare, run_batch, runs_in_batch, scene_of
from gleamherd.spatial.landscape.cells import Landscape, LandscapeLike
from gleamherd.spatial.measures import (
    Gathered,
    extirpation_year,
    in_total,
    sen_slope,
    with_total,
    year_slice,
)
from gleamherd.spatial.model import Model
from gleamherd.spatial.runs import Scene
from gleamherd.tables.building import crossed, labelled
from gleamherd.tables.options import ReadOptions

_MAX_ROWS = 100_000_000


@dataclass(frozen=True)
class Replicates(Result):
    """The results of `simulate`.

    Attributes:
        totals: Abundance, harvest, occupied cells and recorded results, by replicate and year.
        regions: The same by region, if the landscape has any.
        stages: Abundance by replicate, year and stage, if it was asked for.
        outcomes: Each replicate's extirpation year, least abundance and trend, by region too.
        summary: Their means, among them the expected minimum abundance.
        cells: Each cell's means over the replicates, by year.
        map: Each cell's place, first and last means, and extirpation.
    """

    totals: pl.DataFrame
    regions: pl.DataFrame | None
    stages: pl.DataFrame | None
    outcomes: pl.DataFrame
    summary: pl.DataFrame
    cells: pl.DataFrame
    map: pl.DataFrame

    _command = "spatial"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        shown = ["region", "lost %", "in the year", "least abundance", "trend"]
        summary = self.summary.rename(dict(zip(self.summary.columns, shown, strict=True)))
        return summary.with_columns(summary["region"].fill_null("all"))


@recorded
def simulate(
    model: Model,
    landscape: LandscapeLike | Landscape | None = None,
    *,
    parameters: Mapping[str, float] | None = None,
    replicates: int = 100,
    seed: int = 0,
    by_stage: bool = False,
    trend_from: int | None = None,
    trend_to: int | None = None,
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    show_indicator: bool = True,
) -> Replicates:
    """Run a model on all cores. A replicate's result depends only on the seed and its number.

    Args:
        model: A `Model`, such as `read_model` gives.
        landscape: In place of the model's own.
        parameters: In place of some of the model's own.
        replicates: How many runs.
        seed: It settles every draw.
        by_stage: Whether to give abundance by stage too.
        trend_from: The trend's first year; by default the model's.
        trend_to: Its last.
        read_options: Settles what a file leaves ambiguous.
        client: A Dask client on which to run. The results are the same.
        show_indicator: Whether to show compiling and progress on standard error.

    Raises:
        InputError: For a bad model, landscape or option, or a bad result of your own function.

    Warns:
        InputWarning: If the model would not do what its settings say, as where the Ricker rule
            cannot reach its `r_max`, or `class_km` changes the number of movers by over 5%.
    """
    if not isinstance(model, Model):
        raise InputError(f"model is {model!r:.60}, but must be a Model. read_model reads a file.")
    model = model.with_parameters(parameters or {})
    model = model if landscape is None else replace(model, landscape=landscape)
    check_number("replicates", replicates, whole=True, ge=1)
    key, scene = keys_of(check_seed(seed), ["replicates"]), scene_of(model, read_options)
    model = replace(model, landscape=None)  # The scene has it, and workers need no second one.
    rows = replicates * len(scene.years) * max(len(scene.regions), len(scene.stages))
    check_number("replicates × years × regions or stages", rows, le=_MAX_ROWS)
    trend = year_slice(scene.years, trend_from, trend_to)
    with compile_notice(show_indicator):
        check_model(model, scene, {})
        words = streams(key, 0, int(replicates))
        found = run_weighted(model, scene, {}, words, np.ones(len(words)), client, show_indicator)
    return _tables(found, scene, trend, by_stage)


def run_weighted(
    model: Model,
    scene: Scene,
    parameters: Mapping[str, Floats],
    words: Words,
    weights: Floats,
    client: Client | None,
    show: bool,
) -> Gathered:
    """A run for each stream in `words`, in batches that do not depend on the cores."""
    prepare(model, scene, {}, words[:1].copy())  # The links are found once, and faults early.
    size = runs_in_batch(scene)
    parts = [slice(first, first + size) for first in range(0, len(words), size)]
    tasks = (({n: v[p] for n, v in parameters.items()}, words[p], weights[p]) for p in parts)

    def outcomes() -> Iterator[tuple[Outcome, Floats]]:
        with progress_bar("Runs", len(words), show and len(parts) > 8) as done:
            results = map_in_order(partial(_run_task, model, scene), tasks, client, threads=True)
            for part, outcome in zip(parts, results, strict=True):
                done(len(weights[part]))
                yield outcome, weights[part]

    return Gathered(scene, outcomes())


def _run_task(
    model: Model, scene: Scene, task: tuple[Mapping[str, Floats], Words, Floats]
) -> Outcome:
    parameters, words, weights = task
    return run_batch(model, scene, parameters, words.copy(), weights.copy())


def _tables(found: Gathered, scene: Scene, trend: slice, by_stage: bool) -> Replicates:
    series, has_regions = found.series, scene.regions != [None]
    numbers = pl.DataFrame({"replicate": range(1, len(found.by_stage) + 1)})
    each_year = crossed(numbers, pl.DataFrame({"year": scene.years}))
    regions = pl.DataFrame({"region": scene.regions}, {"region": pl.String})

    def table(arrays: Mapping[str, Any], *labels: pl.DataFrame) -> pl.DataFrame:
        columns = [pl.Series(name, values.ravel()) for name, values in arrays.items()]
        return crossed(each_year, *labels).with_columns(columns)

    abundance = with_total(series["abundance"], scene)
    places = pl.concat([regions.clear(1), regions.drop_nulls()])
    measures = {
        "extirpation_year": extirpation_year(abundance, scene.years),
        "minimum_abundance": abundance.min(axis=2).astype(np.float64),
        "trend": sen_slope(abundance[:, :, trend]),
    }
    whole = dict.fromkeys(["extirpation_year", "minimum_abundance"], pl.Int64)
    outcomes = labelled(measures, numbers, places).cast(whole)  # type: ignore[arg-type]
    by_region = {name: values for name, values in series.items() if values.ndim == 3}
    stages = pl.DataFrame({"stage": scene.stages})
    return Replicates(
        totals=table({name: in_total(values) for name, values in series.items()}),
        regions=table(by_region, regions) if has_regions else None,
        stages=table({"abundance": found.by_stage}, stages) if by_stage else None,
        outcomes=outcomes,
        summary=outcomes.group_by("region", maintain_order=True).agg(
            extirpation_probability=pl.col("extirpation_year").is_not_null().mean(),
            mean_extirpation_year=pl.mean("extirpation_year"),
            expected_minimum_abundance=pl.mean("minimum_abundance"),
            mean_trend=pl.mean("trend"),
        ),
        cells=found.cell_table(),
        map=found.map_table(),
    )
