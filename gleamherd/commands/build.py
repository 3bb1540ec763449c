"""`build`."""

from dataclasses import dataclass

import polars as pl

from gleamherd.batch.options import OnInvalid
from gleamherd.commands.runner import Command
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.husbandry.options import BuildOptions
from gleamherd.husbandry.questions import build_question, warn_of_built
from gleamherd.husbandry.summary import built_shown, gives_products, summary
from gleamherd.results.record import Record
from gleamherd.results.showing import Block
from gleamherd.runtime.cluster import Client
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike


@dataclass(frozen=True)
class Built(HerdResult):
    """The results of `build`, sorted by herd. Every herd command takes them as its input.

    Attributes:
        cohort_level_data: The cohort table.
        herd_level_data: The herd table, with the input's other columns.
        diagnostics: Whether each herd can replace its adults, and if not, what it would need. Of
            a survey: each herd's year and growth, and the classes far from their steady share.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        counts: A survey's heads, from which a projection starts. None for a husbandry table.
    """

    cohort_level_data: pl.DataFrame
    herd_level_data: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    counts: pl.DataFrame | None = None

    _command = "build"

    @staticmethod
    def _blocks(found: Findings, record: Record) -> list[Block]:
        tables = found.tables
        return [found.by_herd(built_shown(tables)), *summary(tables, found.tally.counts)]


def build(
    husbandry: TableLike,
    *,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Built:
    """The two tables of herds that are described in their keepers' words, or by a survey.

    Args:
        husbandry: A row for each herd (`HusbandryTable`), or for each class of a herd
            (`SurveyTable`): a path, or any table in memory. Its columns say which it is.

    The other arguments and the errors are those of `run_demographic_herd_module`.

    Warns:
        TargetWarning: Once, if any herd cannot replace its adults.
        SteadyStateWarning: Once, if the rates of any surveyed herd have no steady state.
    """
    return COMMAND.in_memory(locals())


COMMAND = Command(
    BuildOptions,
    Built,
    None,
    lambda options, headers: build_question(headers),
    lambda options, tally: warn_of_built(tally),
    next_step=lambda found: ["run", "--production"] if gives_products(found.tables) else ["run"],
)
