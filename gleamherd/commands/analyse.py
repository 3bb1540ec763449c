"""`analyse`."""

from dataclasses import dataclass

import polars as pl

from gleamherd.batch.options import OnInvalid
from gleamherd.batch.question import Tables
from gleamherd.commands.run import warn_of_unsettled
from gleamherd.commands.runner import Command
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.herd.methods import needs_of
from gleamherd.herd.options import Method
from gleamherd.lefkovitch.analysis import analysis_question
from gleamherd.lefkovitch.options import AnalysisOptions
from gleamherd.results.record import Record
from gleamherd.results.showing import Block
from gleamherd.runtime.cluster import Client
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike


@dataclass(frozen=True)
class Analysis(HerdResult):
    """The results of `analyse`, sorted by herd.

    Attributes:
        growth: Growth rate, net reproductive rate, generation time and damping ratio.
        structure: Each cohort's stable share and reproductive value.
        elasticities: How the yearly multiplication rate and the offtake answer to each input.
        matrices: The 36 entries of each daily matrix, if they were asked for.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    growth: pl.DataFrame
    structure: pl.DataFrame
    elasticities: pl.DataFrame
    rejected: pl.DataFrame
    matrices: pl.DataFrame | None = None

    _command = "analyse"
    _status_table = "growth"

    @staticmethod
    def _blocks(found: Findings, record: Record) -> list[Block]:
        return [found.by_herd(_shown(found.tables))]


def analyse(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    matrices: bool = False,
    method: Method | None = None,
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Analysis:
    """Each herd's growth and stable structure, and which rates drive its growth and offtake.

    Args:
        matrices: Whether to add the daily matrices as a table. `herd_matrices` gives an array.
        method: ``"ages"``, or any of FAO's three for the exact solution of FAO's model.

    The other arguments, the errors and the warning are those of `run_demographic_herd_module`.
    """
    return COMMAND.in_memory(locals())


def _shown(tables: Tables) -> pl.DataFrame:
    """The growth of the first herds, and the loss that costs each the most."""
    growth = tables["growth"]
    strongest = (
        tables["elasticities"]
        .filter(pl.col("parameter").is_in(["offtake_rate", "death_rate"]), pl.col("elasticity") < 0)
        .sort("elasticity", nulls_last=True, maintain_order=True)
        .unique("herd_id", keep="first")
    )
    return growth.join(strongest, on="herd_id", how="left", maintain_order="left").select(
        "herd_id",
        pl.col("growth_rate_herd").alias("growth %"),
        R0="net_reproductive_rate",
        generation="generation_time_years",
        **{"costliest loss": pl.format("{} of {}", "parameter", "cohort_short")},
        elasticity="elasticity",
    )


COMMAND = Command(
    AnalysisOptions,
    Analysis,
    lambda options: needs_of(options.method),
    analysis_question,
    warn_of_unsettled,
)
