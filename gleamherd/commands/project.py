"""`project`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

from gleamherd.batch.inputs import Headers
from gleamherd.batch.options import OnInvalid
from gleamherd.batch.question import Marks, Question, Tables
from gleamherd.commands.run import warn_of_unsettled
from gleamherd.commands.runner import Command
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.herd.options import (
    INITIAL_HERD_STRUCTURE,
    MAX_SIMULATION_YEARS,
    MIN_LAMBDA_CHANGE,
    Method,
)
from gleamherd.production.shown import products_shown
from gleamherd.projection.assumed import assumed_facts
from gleamherd.projection.inputs import Scenarios
from gleamherd.projection.keeper.reading import projection_needs
from gleamherd.projection.options import ProjectionOptions
from gleamherd.projection.project import projection_question
from gleamherd.projection.scenario.events import events_of
from gleamherd.results.record import Record
from gleamherd.results.showing import Block
from gleamherd.runtime.cluster import Client
from gleamherd.stochastic.fits.folder import HERDS
from gleamherd.stochastic.fits.status import unfitted, with_fit_status
from gleamherd.stochastic.herds import DRAWN
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike


@dataclass(frozen=True)
class Projection(HerdResult):
    """The results of `project`, sorted by herd, year and cohort.

    Attributes:
        cohort_projection: Stock, births, deaths and offtake by year and cohort.
        herd_projection: Their sums by year.
        diagnostics: How near each herd's start is to its steady state, as in `run`.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        group_totals: With `by`, the sums of each group by year.
        observed_heads: After a fit, its statistics of stock and offtake.
    """

    cohort_projection: pl.DataFrame
    herd_projection: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    group_totals: pl.DataFrame | None = None
    observed_heads: pl.DataFrame | None = None

    _command = "project"

    @staticmethod
    def _blocks(found: Findings, record: Record) -> list[Block]:
        rows = _shown(found.tables, record.options.get("forecast_from"))
        return [
            found.by_herd(rows),
            *found.totals(record),
            *found.start(record),
            *found.reactions_of(record),
        ]


def project(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    years: int | None = None,
    until: int | None = None,
    counts: TableLike | None = None,
    scenario: Scenarios = None,
    first_year: int | None = None,
    forecast_from: int | None = None,
    max_size: float | None = None,
    max_feed: float | None = None,
    rebuild_below: float | None = None,
    production: bool = False,
    currency: str | None = None,
    by: str | Sequence[str] | None = None,
    method: Method | None = None,
    initial_herd_structure: Mapping[str, float] = INITIAL_HERD_STRUCTURE,
    max_simulation_years: int = MAX_SIMULATION_YEARS,
    min_lambda_change: float = MIN_LAMBDA_CHANGE,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Projection:
    """Carry each herd forward, from its steady state or from a count.

    Args:
        years: How many, from the first year; up to 1,000. By default 10; after a fit, as many as
            reach 10 years past its statistics.
        until: In place of `years`, the last year.
        counts: Heads by herd and cohort (`CountTable`). Other herds start as in `run`.
        scenario: Changes to the rates, and animals that are added, by year (`ScenarioTable`).
            In a list of several, the factors multiply.
        first_year: The number of the first year in the scenario and the results, such as 2025.
            By default the fit's; or this year, if `until` is a calendar year; or else 1.
        forecast_from: The summary and the report leave out the years before this one. After a
            fit, it is the year after the statistics.
        max_size: A share of each herd's size at the start of the forecast, such as 1.15. At a
            year's end, the heads above that are sold. The column `max_herd_size` wins over it.
        max_feed: The same for the feed that the heads need; its column is `max_feed_dry_matter`.
        rebuild_below: A share of that size, such as 0.9. A herd that starts a year below it
            keeps all the females that it weans.

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    return COMMAND.in_memory(locals())


def _question(options: ProjectionOptions, headers: Headers) -> Question:
    """With the status of each herd's fit, where that is not ok."""
    question = projection_question(options, headers)
    if options.statuses is None:
        return question
    return question.beside({HERDS: options.statuses}).checking(unfitted).adding(_with_statuses)


def _with_statuses(herds: Herds, tables: Tables) -> Tables:
    return {"diagnostics": with_fit_status(tables["diagnostics"], herds)}


def scenario_facts(options: ProjectionOptions, question: Question, marks: Marks) -> dict[str, Any]:
    """What the report tells of the scenarios and the prices; what is drawn; and any drift."""
    facts = events_of(options, question) | assumed_facts(marks)
    facts |= {DRAWN: sorted(marks[DRAWN])} if DRAWN in marks else {}
    return facts | ({} if options.drift is None else {"drift": True})


def _shown(tables: Tables, forecast_from: int | None) -> pl.DataFrame:
    """Each herd's first and last size, and its mean yield."""
    products = products_shown(tables["herd_projection"].columns)
    by_herd = (
        tables["herd_projection"]
        .filter(pl.col("year") >= (forecast_from or 1))
        .group_by("herd_id", maintain_order=True)
    )
    return by_herd.agg(
        pl.first("herd_size").alias("heads at first"),
        pl.last("stock_end").alias("heads at last"),
        pl.mean("offtake_heads").alias("offtake a year"),
        *(each.mean().alias(f"{each.meta.output_name()} a year") for each in products),
    ).with_columns(tables["diagnostics"]["status"])


COMMAND = Command(
    ProjectionOptions,
    Projection,
    projection_needs,
    _question,
    warn_of_unsettled,
    scenario_facts,
)
