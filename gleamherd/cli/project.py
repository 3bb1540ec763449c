"""`gleamherd project`."""

from typing import Annotated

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
    SettlingFlags,
    given,
    option,
)


def project(
    files: HerdFiles,
    output: Output,
    flags: SettlingFlags,
    reading: Reading,
    batching: Batching,
    years: Annotated[int, option("How many years.")] = 10,
    counts: Counts = None,
    scenario: ScenarioFiles = None,
    first_year: FirstYear = 1,
    production: Production = False,
    by: By = None,
) -> None:
    """Carry each herd forward, year by year."""
    inputs, settling = files.paths() | given(counts=counts, scenario=scenario), flags.settling()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import warn_of_unsettled
    from gleamherd.lefkovitch.shown import projection_shown
    from gleamherd.projection.project import projection_question
    from gleamherd.projection.scenario.events import events_of

    question = projection_question(
        years, first_year, settling, counts, scenario, production, by, reading.options()
    )
    run_herd_job(
        "project",
        question,
        inputs,
        output,
        reading,
        batching,
        options={
            "years": years,
            "first_year": first_year,
            "production": production,
            "by": by,
            **vars(settling),
        },
        status_table="diagnostics",
        warn=warn_of_unsettled,
        preview=projection_shown,
        record=lambda: events_of(question, first_year),
    )
