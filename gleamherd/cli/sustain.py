"""`gleamherd sustain`."""

import sys
from typing import TYPE_CHECKING, Annotated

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

if TYPE_CHECKING:
    import polars as pl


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
        preview=_preview,
    )


def _preview(tables: "dict[str, pl.DataFrame]") -> "pl.DataFrame":
    found = tables["offtake_factors"].rename({"growth_rate_herd": "growth %"})
    if "share_females_kept" not in found:
        return found
    kept = found["share_females_kept"].alias("females to keep %")
    return found.select("herd_id", kept, "growth %", "status")
