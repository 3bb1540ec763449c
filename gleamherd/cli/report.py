"""`gleamherd report`."""

from pathlib import Path
from typing import Annotated

import typer

from gleamherd.cli.groups import option
from gleamherd.report.options import FigureFormat


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of any command.")],
    figures: Annotated[FigureFormat | None, option("Also save each figure in this format.")] = None,
    herd: Annotated[
        list[str] | None,
        option(
            "A herd to draw; may be repeated.  [default: those that need attention]", metavar="ID"
        ),
    ] = None,
    title: Annotated[
        str | None, option("The page's title, such as the name of your study.", metavar="TEXT")
    ] = None,
    currency: Annotated[
        str | None,
        option("The name of the money, such as KES.  [default: that of the run]", metavar="TEXT"),
    ] = None,
) -> None:
    """Turn a folder of results into one page, with figures."""
    from gleamherd.report.page import write_report

    page = write_report(folder, figures=figures, herds=herd or (), title=title, currency=currency)
    print(f"Wrote {page}")
