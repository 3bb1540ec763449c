"""The herd commands, whose flags are made from their options."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from gleamherd.appraisal.options import ComparisonOptions
from gleamherd.batch.options import BatchOptions
from gleamherd.cli.groups import (
    HerdFiles,
    Output,
    Reading,
    Scheduler,
    flags_of,
    parse_pairs,
)
from gleamherd.herd.options import USUAL_STRUCTURE, RunOptions
from gleamherd.husbandry.options import BuildOptions
from gleamherd.lefkovitch.options import AnalysisOptions, SustainOptions
from gleamherd.projection.options import ProjectionOptions
from gleamherd.stochastic.options import SimulationOptions

OPTIONS: dict[str, type[BatchOptions]] = {
    "build": BuildOptions,
    "run": RunOptions,
    "analyse": AnalysisOptions,
    "sustain": SustainOptions,
    "project": ProjectionOptions,
    "simulate": SimulationOptions,
    "compare": ComparisonOptions,
}


@dataclass(frozen=True)
class _TableToBuild:
    husbandry: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="A row for each herd, with its ages, deaths and replacement rate. "
            "`gleamherd example farms` writes one to fill in. Or a survey: a row for each class "
            "of a herd, with its heads, births, deaths and offtake.",
        ),
    ]

    def arguments(self) -> dict[str, Any]:
        return vars(self)


def herd_command(name: str) -> Callable[..., None]:
    """The function for `as_command`."""

    def command(
        files: Any, output: Output, flags: Any, reading: Reading, scheduler: Scheduler = None
    ) -> None:
        arguments = files.arguments() | vars(flags)
        arguments |= {"read_options": reading.options(), "show_indicator": output.show_indicator}
        if heads := arguments.get("initial_herd_structure"):
            arguments["initial_herd_structure"] = parse_pairs(
                "--initial-herd-structure", [heads], USUAL_STRUCTURE
            )
        from gleamherd.cli.summary import command_line, print_summary, print_written
        from gleamherd.runtime.cluster import connect

        defined = importlib.import_module(f"gleamherd.commands.{name}").COMMAND
        with connect(scheduler) as client:
            arguments["client"] = client
            found, record, written = defined.to_folder(arguments, output.out, output.format)
        print_summary(found.headline, found.summary(record))
        print_written(output.out, written, output.report)
        if words := defined.next_step(found):
            print(
                "Next:",
                command_line(words[0], output.out, *words[1:], "--out", output.out / words[0]),
            )

    command.__name__, command.__doc__ = name, OPTIONS[name].__doc__
    command.__annotations__["files"] = _TableToBuild if name == "build" else HerdFiles
    command.__annotations__["flags"] = flags_of(OPTIONS[name])
    return command
