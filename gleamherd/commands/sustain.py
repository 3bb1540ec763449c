"""`sustain`."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from gleamherd.batch.options import OnInvalid
from gleamherd.batch.question import Tables
from gleamherd.commands.runner import Command
from gleamherd.commands.summary import Findings, HerdResult
from gleamherd.errors import TargetWarning
from gleamherd.herd.methods import needs_of
from gleamherd.herd.options import Method
from gleamherd.herd.outputs import passing_on
from gleamherd.lefkovitch.options import SolveFor, SustainOptions
from gleamherd.lefkovitch.sustain import sustain_question
from gleamherd.results.record import Record
from gleamherd.results.showing import Block
from gleamherd.runtime.cluster import Client
from gleamherd.tables.codes import FEMALE_COHORTS
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_ADVICE = {
    "offtake": {
        "unreachable_low": (
            "they grow too slowly even with none of the scaled offtake, which is set to 0. "
            "`analyse` shows which other rates would help."
        ),
        "unreachable_high": (
            "they grow too fast even at the highest factor, or have no offtake to scale. "
            "Give more of their female cohorts an offtake rate above 0."
        ),
    },
    "females_kept": {
        "unreachable_low": (
            "they grow too slowly even when all weaned females are kept. `analyse` shows which "
            "other rates would help."
        ),
        "unreachable_high": (
            "they grow too fast even when no weaned female is kept. They must buy fewer females, "
            "or cull more."
        ),
    },
}


@dataclass(frozen=True)
class Sustained(HerdResult):
    """The results of `sustain`, sorted by herd.

    Attributes:
        offtake_factors: Each herd's factor, the growth that it gives, and its status.
        cohort_level_data: The cohort table with its offtake adjusted, ready to be run.
        offtake_curves: The growth at nine factors, to show how steeply it falls.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        herd_level_data: The herd table, unless one table had both. With
            ``solve_for="females_kept"``, its `prop_nondemo_fem_juv` is adjusted.
        counts: Those of the input, if that was a survey.
    """

    offtake_factors: pl.DataFrame
    cohort_level_data: pl.DataFrame
    offtake_curves: pl.DataFrame
    rejected: pl.DataFrame
    herd_level_data: pl.DataFrame | None = None
    counts: pl.DataFrame | None = None

    _command = "sustain"
    _status_table = "offtake_factors"

    @staticmethod
    def _blocks(found: Findings, record: Record) -> list[Block]:
        blocks: list[Block] = [found.by_herd(_shown(found.tables))]
        if (target := record.options.get("target_growth")) is not None:
            blocks.append(f"The target is a growth of {100 * target:zg}% a year.")
        return blocks


def sustain(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    target_growth: float = 0.0,
    scale: str | Sequence[str] = FEMALE_COHORTS,
    method: Method | None = None,
    solve_for: SolveFor = "offtake",
    on_invalid: OnInvalid = "stop",
    read_options: ReadOptions | None = None,
    client: Client | None = None,
    batch_size: int | None = None,
    show_indicator: bool = True,
) -> Sustained:
    """The factor on each herd's female offtake rates that gives a target growth.

    Args:
        target_growth: The yearly growth rate, as a fraction.
        scale: The female cohorts whose offtake may change. Imports never do.
        method: ``"ages"``, or any of FAO's three for the exact solution of FAO's model.
        solve_for: By ``"ages"``, ``"females_kept"`` leaves the offtake rates as they are, and
            finds the share of the weaned females to keep for breeding.

    The other arguments and the errors are those of `run_demographic_herd_module`.

    Warns:
        TargetWarning: Once, if any herd cannot reach the target.
    """
    return COMMAND.in_memory(locals())


def _shown(tables: Tables) -> pl.DataFrame:
    """What each herd must change."""
    found = tables["offtake_factors"].rename({"growth_rate_herd": "growth %"})
    if "share_females_kept" not in found:
        return found.select("herd_id", "offtake_factor", "growth %", "status")
    kept = found["share_females_kept"].alias("females to keep %")
    return found.select("herd_id", kept, "growth %", "status")


COMMAND = Command(
    SustainOptions,
    Sustained,
    lambda options: passing_on(needs_of(options.method)),
    sustain_question,
    lambda options, tally: tally.warn(_ADVICE[options.solve_for], TargetWarning),
)
