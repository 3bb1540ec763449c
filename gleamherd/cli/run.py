"""`gleamherd run`."""

from functools import partial
from typing import Annotated

from gleamherd.cli.groups import (
    Batching,
    By,
    HerdFiles,
    Output,
    Production,
    Reading,
    SettlingFlags,
    option,
)
from gleamherd.production.options import SIMULATION_DURATION


def run(
    files: HerdFiles,
    output: Output,
    flags: SettlingFlags,
    reading: Reading,
    batching: Batching,
    simulation_duration: Annotated[
        float, option("Days that offtake_heads_assessment covers.")
    ] = SIMULATION_DURATION,
    details: Annotated[bool, option("Add end stock, offtake rates, births and deaths.")] = False,
    production: Production = False,
    by: By = None,
) -> None:
    """Find each herd's steady-state structure, growth and offtake."""
    inputs, settling = files.paths(), flags.settling()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import herd_question, warn_of_unsettled
    from gleamherd.herd.shown import run_shown

    run_herd_job(
        "run",
        herd_question(settling, simulation_duration, details, production, by),
        inputs,
        output,
        reading,
        batching,
        options={
            **vars(settling),
            "simulation_duration": simulation_duration,
            "details": details,
            "production": production,
            "by": by,
        },
        status_table="diagnostics",
        warn=warn_of_unsettled,
        preview=partial(run_shown, production=production),
    )
