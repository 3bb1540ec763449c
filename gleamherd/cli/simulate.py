"""`gleamherd simulate`."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import (
    Batching,
    By,
    Counts,
    FirstYear,
    HerdFiles,
    Output,
    Production,
    Reading,
    ScenarioFiles,
    Seed,
    SettlingFlags,
    TargetGrowth,
    fraction,
    given,
    option,
)
from gleamherd.stochastic.options import (
    SHOCK_DEATH_FACTOR,
    SHOCK_FERTILITY_FACTOR,
    SimulationOptions,
)

if TYPE_CHECKING:
    import polars as pl

    from gleamherd.batch.tally import StatusTally


@dataclass(frozen=True)
class TrialFlags:
    """The fields of `SimulationOptions`."""

    years: Annotated[int, option("How many years.")] = 20
    replicates: Annotated[int, option("Runs of each herd.")] = 1000
    seed: Seed = 0
    cv: Annotated[
        float, option("How much years differ: standard deviation / mean, where no _sd column is.")
    ] = 0.0
    correlation: Annotated[float, option("Of a year's deaths, and against its births.")] = 0.0
    autocorrelation: Annotated[float, option("Of each rate with the year before.")] = 0.0
    shock_probability: Annotated[float, option("The chance of a shock in a year.")] = 0.0
    shock_death_factor: Annotated[float, option("A shock's factor on death hazards.")] = (
        SHOCK_DEATH_FACTOR
    )
    shock_fertility_factor: Annotated[float, option("A shock's factor on births.")] = (
        SHOCK_FERTILITY_FACTOR
    )
    whole_animals: Annotated[bool, option("Draw births and fates, for small herds.")] = False
    lambda_low: Annotated[float | None, option("Adapt offtake in years with a lower λ.")] = None
    lambda_high: Annotated[float | None, option("And in years with this λ or more.")] = None
    target_growth: TargetGrowth = 0.0
    threshold: Annotated[
        float | None, option("The size that counts as a decline.  [default: half the first]")
    ] = None
    keep_replicates: Annotated[bool, option("Also write every replicate.")] = False
    shared_weather: Annotated[
        list[str] | None,
        option(
            "Herds with the same value in this column have the same good and bad years; or all.",
            metavar="COLUMN",
        ),
    ] = None
    rate_error: Annotated[
        float,
        option(
            "How well the rates are known, as 0.2 or 20%, where they have no _se column.",
            parser=fraction,
            metavar="SHARE",
        ),
    ] = 0.0
    shared_error: Annotated[
        list[str] | None,
        option(
            "Herds with the same value in this column have the same errors; or all.",
            metavar="COLUMN",
        ),
    ] = None
    forecast_from: Annotated[
        int | None,
        option(
            "Earlier years are the past: they do not vary, and money is discounted to this year.",
            metavar="YEAR",
        ),
    ] = None


Draws = Annotated[
    Path | None, option("Draw the rates from this folder of calibrate.", metavar="DIR")
]


def draw_inputs(draws: Path | None) -> dict[str, Path]:
    """The files of `--draws`, by their role."""
    from gleamherd.stochastic.fits.folder import draw_files

    return draw_files(draws) if draws else {}


def simulate(
    files: HerdFiles,
    output: Output,
    trial: TrialFlags,
    flags: SettlingFlags,
    reading: Reading,
    batching: Batching,
    counts: Counts = None,
    scenario: ScenarioFiles = None,
    first_year: FirstYear = 1,
    production: Production = False,
    by: By = None,
    draws: Draws = None,
) -> None:
    """Find each herd's risk in varying years."""
    inputs = files.paths() | given(counts=counts, scenario=scenario)
    settling, checked = flags.settling(), SimulationOptions(**vars(trial))
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.projection.scenario.events import events_of
    from gleamherd.stochastic.herds import notes_on_weather
    from gleamherd.stochastic.shown import risk_shown
    from gleamherd.stochastic.simulate import simulation_question, warn_of_simulation
    from gleamherd.stochastic.uncertainty.words import what_to_measure

    ranked: list[str] = []

    def watch(tables: "dict[str, pl.DataFrame]") -> None:
        if "importance" in tables and not ranked:
            ranked.extend(what_to_measure(tables["importance"]))

    question = simulation_question(
        checked, first_year, settling, counts, scenario, production, by, reading.options(), draws
    )
    run_herd_job(
        "simulate",
        question,
        inputs | draw_inputs(draws),
        output,
        reading,
        batching,
        options={
            **vars(trial),
            "first_year": first_year,
            "production": production,
            "by": by,
            **vars(settling),
        },
        status_table="risk",
        warn=warn_of_simulation,
        preview=risk_shown,
        watch=watch,
        notes=lambda tally: (
            _notes(tally) + notes_on_weather(checked, tally.counts.total() * bool(by)) + ranked
        ),
        record=lambda: events_of(question, first_year),
    )


def _notes(tally: "StatusTally") -> list[str]:
    if not (count := tally.flagged("runs_left_out")):
        return []
    return [
        f"In {count:,} of {tally.counts.total():,} herds, some runs end with no females. The "
        "growth in varying years leaves those runs out, so it looks better than it is."
    ]
