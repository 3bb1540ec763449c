"""`gleamherd compare`."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from gleamherd.cli.groups import (
    AgesFirst,
    Batching,
    By,
    Counts,
    FirstYear,
    HerdFiles,
    Output,
    Reading,
    fraction,
    given,
    option,
)
from gleamherd.cli.simulate import Draws, TrialFlags, draw_inputs
from gleamherd.stochastic.options import DISCOUNT_RATE, FEW_REPLICATES, SimulationOptions

if TYPE_CHECKING:
    import polars as pl


def compare(
    files: HerdFiles,
    scenario: Annotated[
        list[Path], option("The programme. The factors of several files multiply.", metavar="FILE")
    ],
    output: Output,
    trial: TrialFlags,
    flags: AgesFirst,
    reading: Reading,
    batching: Batching,
    baseline: Annotated[
        list[Path] | None,
        option("What happens with or without it, such as a drought.", metavar="FILE"),
    ] = None,
    by: By = None,
    discount_rate: Annotated[
        float, option("A year's, as 0.05 or 5%.", parser=fraction, metavar="RATE")
    ] = DISCOUNT_RATE,
    counts: Counts = None,
    draws: Draws = None,
    first_year: FirstYear = 1,
    production: Annotated[
        bool | None, option("Add products and money.  [default: as far as the tables allow]")
    ] = None,
) -> None:
    """Say what a programme changes, and whether it pays."""
    inputs = files.paths() | given(counts=counts, baseline=baseline, scenario=scenario)
    settling, checked = flags.settling(), SimulationOptions(**vars(trial))
    import polars as pl

    from gleamherd.appraisal.compare import comparison_question, read_futures
    from gleamherd.batch.species import noting_species
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.projection.scenario.events import events_of
    from gleamherd.stochastic.herds import notes_on_weather
    from gleamherd.stochastic.simulate import warn_of_simulation

    found: dict[str, list[pl.DataFrame]] = defaultdict(list)

    def watch(tables: dict[str, pl.DataFrame]) -> None:
        for name in tables.keys() & {"comparison", "benefit_cost", "importance"}:
            found[name].append(tables[name])

    ahead = read_futures(
        checked, first_year, settling, counts, baseline, scenario, production, by, reading.options()
    )
    options = {"first_year": first_year, "production": production, "by": by or ["all"]}
    question, species = noting_species(comparison_question(checked, ahead, discount_rate, draws))
    run_herd_job(
        "compare",
        question,
        inputs | draw_inputs(draws),
        output,
        reading,
        batching,
        options={**vars(trial), **options, "discount_rate": discount_rate, **vars(settling)},
        status_table="diagnostics",
        warn=warn_of_simulation,
        preview=None,
        watch=watch,
        notes=lambda tally: (
            _answer({name: pl.concat(each) for name, each in found.items()}, species, checked)
            + notes_on_weather(checked, tally.counts.total())
        ),
        record=lambda: events_of(question, first_year) | {"species": species},
    )


def _answer(
    tables: "dict[str, pl.DataFrame]", species: list[str], trial: SimulationOptions
) -> list[str]:
    import polars as pl

    from gleamherd.appraisal.verdict import LUCK, changes_nothing, gains, verdict
    from gleamherd.cli.summary import print_table
    from gleamherd.stochastic.fits.status import fit_caution
    from gleamherd.stochastic.shown import gains_shown
    from gleamherd.stochastic.uncertainty.words import what_to_measure

    comparison = tables["comparison"].filter(pl.col("year") >= (trial.forecast_from or 1))
    changes, money = gains(comparison, species), tables.get("benefit_cost")
    if changes.height == 1 or changes_nothing(comparison):
        print()
    else:
        print("What the scenario adds:")
        print_table(gains_shown(changes, money))
    ranked = (
        what_to_measure(tables["importance"], of="change of ") if "importance" in tables else []
    )
    said = [fit_caution(comparison), *verdict(comparison, money, species)]
    has_range = (comparison["difference_q05"] < comparison["difference_q95"]).any()
    if has_range and trial.whole_animals:
        said.append(LUCK)
    if has_range and trial.replicates < FEW_REPLICATES:
        said.append(f"With only {trial.replicates} replicates, the chance and the range are rough.")
    return ["\n".join(said).strip(), *ranked]
