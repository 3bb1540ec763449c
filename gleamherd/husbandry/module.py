"""`build` in Python."""

from contextlib import suppress
from dataclasses import dataclass

import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import SteadyStateWarning, TargetWarning, warn
from gleamherd.husbandry.questions import question_to_build
from gleamherd.husbandry.summary import built_shown, notable, summary
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.results.showing import as_html, as_text
from gleamherd.runtime.cluster import Client
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike, rereadable

_NEEDS = "The diagnostics say what would close the gap."
_ADVICE = {
    "short_of_females": f"they rear too few daughters, so they grow less than was asked. {_NEEDS}",
    "short_of_males": f"they rear too few sons, so they have fewer males than was asked. {_NEEDS}",
}
_UNSETTLED = {"no_steady_state": "their rates give no lasting structure. Print the result for why."}


@dataclass(frozen=True)
class Built(Result):
    """The results of `build`, sorted by herd. Run the two tables with ``method="ages"``.

    Attributes:
        cohort_level_data: The cohort table.
        herd_level_data: The herd table, with the input's other columns.
        diagnostics: Whether each herd can replace its adults, and if not, what it would need. Of
            a survey: each herd's year and growth, and the classes far from their steady share.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        counts: A survey's heads, for `counts` in `project`. None for a husbandry table.
    """

    cohort_level_data: pl.DataFrame
    herd_level_data: pl.DataFrame
    diagnostics: pl.DataFrame
    rejected: pl.DataFrame
    counts: pl.DataFrame | None = None

    _command = "build"
    _status_table = "diagnostics"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return built_shown(tables)

    def __repr__(self) -> str:
        return as_text(*self._view(), self._paragraphs())

    def _repr_html_(self) -> str:
        return as_html(*self._view(), self._paragraphs())

    def _paragraphs(self) -> list[str]:
        notes = list(self._made.facts.get("notes", ()))
        # The user may have replaced some tables, so that they no longer fit together.
        with suppress(pl.exceptions.PolarsError, LookupError, ValueError):
            return summary(notable(self._tables()), self._statuses()) + notes
        return notes


@recorded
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
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    table = rereadable(husbandry, "husbandry")
    results = Built(**collect(question_to_build(table, batch.reading), table, None, batch))
    tally = StatusTally().add(results.diagnostics)
    for advice, category in (_ADVICE, TargetWarning), (_UNSETTLED, SteadyStateWarning):
        if message := tally.explain(advice):
            warn(message, category)
    return results
