"""`gleamherd build`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from gleamherd.cli.groups import Batching, Output, Reading

if TYPE_CHECKING:
    from gleamherd.batch.question import Tables


def build(
    husbandry: Annotated[
        Path,
        typer.Argument(
            metavar="HUSBANDRY",
            help="A row for each herd, with its ages, deaths and replacement rate. "
            "`gleamherd example farms` writes one to fill in. Or a survey: a row for each class "
            "of a herd, with its heads, births, deaths and offtake.",
        ),
    ],
    output: Output,
    reading: Reading,
    batching: Batching,
) -> None:
    """Make the two tables from what a keeper knows, or from a survey by class."""
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.cli.summary import command_line
    from gleamherd.husbandry.questions import question_to_build
    from gleamherd.husbandry.summary import built_shown, gives_products, notable, summary
    from gleamherd.tables.read.opening import rereadable

    table = cast(Path, rereadable(husbandry, "husbandry"))
    told: Tables = {}
    run_herd_job(
        "build",
        question_to_build(table, reading.options()),
        {"husbandry": table},
        output,
        reading,
        batching,
        options={},
        status_table="diagnostics",
        preview=built_shown,
        watch=lambda part: told.update(notable(told, part)),
        notes=lambda tally: summary(told, tally.counts),
    )
    production = ["--production"] * gives_products(told)
    options = "--method", "ages", *production, "--out", str(output.out / "run")
    print("Next:", command_line("run", *output.two_tables("build"), *options))
