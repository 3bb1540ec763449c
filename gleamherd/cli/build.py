"""`gleamherd build`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from gleamherd.cli.groups import Batching, Output, Reading

if TYPE_CHECKING:
    import polars as pl

    from gleamherd.batch.tally import StatusTally

_SHORT_HERDS_TOLD = 3


def build(
    husbandry: Annotated[
        Path,
        typer.Argument(
            metavar="HUSBANDRY",
            help="A row for each herd, with its ages, deaths and replacement rate. "
            "`gleamherd example farms` writes one to fill in.",
        ),
    ],
    output: Output,
    reading: Reading,
    batching: Batching,
) -> None:
    """Make the two tables from what a keeper knows."""
    from gleamherd.cli.herd_job import run_herd_job
    from gleamherd.cli.summary import command_line
    from gleamherd.husbandry.building import BUILD
    from gleamherd.husbandry.words import built_shown, shortfalls
    from gleamherd.production.notices import has_production

    told: list[str] = []
    production: set[str] = set()

    def watch(tables: "dict[str, pl.DataFrame]") -> None:
        if "diagnostics" not in tables:
            return
        if has_production((), tables["herd_level_data"].columns):
            production.add("--production")
        short = (tables["diagnostics"]["status"] != "ok").arg_true()
        first = short.head(_SHORT_HERDS_TOLD - len(told))
        told.extend(shortfalls(tables["diagnostics"][first], tables["herd_level_data"][first]))

    def notes(tally: "StatusTally") -> list[str]:
        more = tally.counts.total() - tally.counts["ok"] - len(told)
        rest = f"The diagnostics say the same of the other herds that are short: {more:,} more."
        return ["Young kept, bought and sold are heads a year.", *told, *[rest] * bool(more)]

    run_herd_job(
        "build",
        BUILD,
        {"husbandry": husbandry},
        output,
        reading,
        batching,
        options={},
        status_table="diagnostics",
        preview=built_shown,
        watch=watch,
        notes=notes,
    )
    options = "--method", "ages", *production, "--out", str(output.out / "run")
    print("Next:", command_line("run", *output.two_tables("build"), *options))
