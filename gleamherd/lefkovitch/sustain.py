"""How much can be taken from each herd."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import TargetWarning
from gleamherd.herd.pipeline import rates_of
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lefkovitch.offtake import CURVE_POINTS, offtake_curve, sustained_offtake
from gleamherd.lefkovitch.options import check_target_growth, scaled_cohorts
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import labelled, number_column
from gleamherd.tables.codes import FEMALE_COHORTS
from gleamherd.tables.herds import Herds, in_table_order
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_ADVICE = {
    "unreachable_low": (
        "they grow too slowly even with none of the scaled offtake, which is set to 0. "
        "`analyse` shows which other rates would help."
    ),
    "unreachable_high": (
        "they grow too fast even at the highest factor, or have no offtake to scale. "
        "Give more of their female cohorts an offtake rate above 0."
    ),
}


@dataclass(frozen=True)
class Sustained:
    """The results of `sustain`, sorted by herd.

    Attributes:
        offtake_factors: Each herd's factor, the growth that it gives, and its status.
        cohort_level_data: The cohort table with its offtake adjusted, ready to be run.
        offtake_curves: The growth at nine factors, to show how steeply it falls.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
    """

    offtake_factors: pl.DataFrame
    cohort_level_data: pl.DataFrame
    offtake_curves: pl.DataFrame
    rejected: pl.DataFrame


def sustain(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    target_growth: float = 0.0,
    scale: str | Sequence[str] = FEMALE_COHORTS,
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

    The other arguments and the errors are those of `run_demographic_herd_module`.

    Warns:
        TargetWarning: Once, if any herd cannot reach the target.
    """
    question = sustain_question(target_growth, scale)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    results = Sustained(**collect(question, cohort_level_data, herd_level_data, batch))
    warn_of_unreachable(StatusTally().add(results.offtake_factors))
    return results


def sustain_question(target_growth: float, scale: str | Sequence[str]) -> Question:
    """What `sustain` asks of each herd."""
    check_target_growth(target_growth)
    answer = partial(_sustain, target_growth=target_growth, cohorts=scaled_cohorts(scale))
    tables = "offtake_factors", "cohort_level_data", "offtake_curves"
    return Question(answer, tables, CURVE_POINTS, keeps_columns=True)


def warn_of_unreachable(tally: StatusTally) -> None:
    """The run's one warning, if any herd misses the target."""
    if message := tally.explain(_ADVICE):
        warnings.warn(message, TargetWarning, stacklevel=3)


def _sustain(herds: Herds, target_growth: float, cohorts: list[str]) -> Tables:
    rates = rates_of(herds)

    def solve(some: slice) -> dict[str, Floats]:
        root = sustained_offtake(rates.take(some), target_growth, cohorts)
        curve = offtake_curve(rates.take(some), root.factor, cohorts)
        return root._asdict() | dict(zip(("factors", "growths"), curve, strict=True))

    # SciPy's root finder costs a millisecond a round, whatever the size.
    found = gather_chunks(solve, len(herds), chunk=16_384)
    curves = {"offtake_factor": found["factors"], "growth_rate_herd": found["growths"]}
    points = pl.DataFrame({"point": range(CURVE_POINTS)})
    factors = [
        herds.ids,
        number_column("offtake_factor", found["factor"]),
        number_column("growth_rate_herd", found["growth_rate"]),
        pl.Series("status", OFFTAKE_STATUSES).gather(found["status"]),
    ]
    adjusted = number_column("offtake_rate", in_table_order(found["offtake_rate"]))
    return {
        "offtake_factors": pl.DataFrame(factors),
        "cohort_level_data": herds.cohorts.with_columns(adjusted),
        "offtake_curves": labelled(curves, herds.ids.to_frame(), points).drop("point"),
    }
