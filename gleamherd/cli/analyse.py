"""`gleamherd analyse`."""

from typing import Annotated

from gleamherd.cli.groups import Batching, ExactMethod, HerdFiles, Output, Reading, option


def analyse(
    files: HerdFiles,
    output: Output,
    reading: Reading,
    batching: Batching,
    matrices: Annotated[bool, option("Also write the daily matrices.")] = False,
    method: ExactMethod = "exact",
) -> None:
    """Find which rates drive each herd's growth and offtake."""
    inputs = files.paths()
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.herd.module import warn_of_unsettled
    from gleamherd.lefkovitch.analysis import analysis_question
    from gleamherd.lefkovitch.shown import analysis_shown

    run_herd_job(
        "analyse",
        analysis_question(matrices, method),
        inputs,
        output,
        reading,
        batching,
        options={"matrices": matrices, "method": method},
        status_table="growth",
        warn=warn_of_unsettled,
        preview=analysis_shown,
    )
