"""`gleamherd sustain`."""

import sys
from typing import Annotated

from gleamherd.cli.groups import Batching, HerdFiles, Output, Reading, TargetGrowth, option
from gleamherd.lefkovitch.options import scaled_cohorts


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
) -> None:
    """Find the female offtake that gives each herd a target growth."""
    inputs, cohorts = files.paths(), scaled_cohorts(scale or "FJ,FS,FA")
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.lefkovitch.sustain import sustain_question, warn_of_unreachable

    print(f"The target is a growth of {100 * target_growth:zg}% a year.", file=sys.stderr)
    run_herd_job(
        "sustain",
        sustain_question(target_growth, cohorts),
        inputs,
        output,
        reading,
        batching,
        options={"target_growth": target_growth, "scale": cohorts},
        status_table="offtake_factors",
        warn=warn_of_unreachable,
        preview=lambda tables: tables["offtake_factors"].rename({"growth_rate_herd": "growth %"}),
    )
