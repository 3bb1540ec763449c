"""`gleamherd sustain`."""

import sys
from typing import Annotated

from gleamherd.cli.groups import (
    Batching,
    ExactMethod,
    HerdFiles,
    Output,
    Reading,
    TargetGrowth,
    option,
)
from gleamherd.lefkovitch.options import SolveFor, scaled_cohorts


def sustain(
    files: HerdFiles,
    output: Output,
    reading: Reading,
    batching: Batching,
    target_growth: TargetGrowth = 0.0,
    scale: Annotated[
        list[str] | None,
        option("The female cohorts whose offtake may change.  [default: FJ,FS,FA]"),
    ] = None,
    method: ExactMethod = "exact",
    solve_for: Annotated[
        SolveFor,
        option("By ages, females_kept finds the share of weaned females to keep for breeding."),
    ] = "offtake",
) -> None:
    """Find the female offtake that gives each herd a target growth."""
    inputs, cohorts = files.paths(), scaled_cohorts(scale or "FJ,FS,FA")
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.lefkovitch.shown import sustained_shown
    from gleamherd.lefkovitch.sustain import sustain_question, warn_of_unreachable

    question = sustain_question(target_growth, cohorts, method, solve_for)
    print(f"The target is a growth of {100 * target_growth:zg}% a year.", file=sys.stderr)
    run_herd_job(
        "sustain",
        question,
        inputs,
        output,
        reading,
        batching,
        options={
            "target_growth": target_growth,
            "scale": cohorts,
            "method": method,
            "solve_for": solve_for,
        },
        status_table="offtake_factors",
        warn=lambda tally: warn_of_unreachable(tally, solve_for),
        preview=sustained_shown,
    )
