"""How much can be taken from each herd."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import get_args

import numpy as np
import polars as pl

from gleamherd.batch.options import BatchOptions, OnInvalid
from gleamherd.batch.question import Question, Tables
from gleamherd.batch.running import collect
from gleamherd.batch.tally import StatusTally
from gleamherd.errors import InputError, TargetWarning, check_choice, warn
from gleamherd.herd.methods import asked_by, model_of, needs_ages, rates_for
from gleamherd.herd.model import Model
from gleamherd.herd.options import Method, check_method
from gleamherd.herd.outputs import passing_on, with_other_columns
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lefkovitch.offtake import (
    CURVE_POINTS,
    females_not_kept,
    keeping_curve,
    offtake_curve,
    sustained_offtake,
)
from gleamherd.lefkovitch.options import SolveFor, check_target_growth, scaled_cohorts
from gleamherd.lefkovitch.shown import sustained_shown
from gleamherd.results.base import Result
from gleamherd.results.record import recorded
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.cluster import Client
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import labelled, number_column, number_columns
from gleamherd.tables.codes import FEMALE_COHORTS
from gleamherd.tables.herds import Herds
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_TABLES = "offtake_factors", "cohort_level_data", "offtake_curves"
_NOT_KEPT = "prop_nondemo_fem_juv"
# SciPy's root finder costs a millisecond a round, whatever the size.
_CHUNK = 16_384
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
class Sustained(Result):
    """The results of `sustain`, sorted by herd.

    Attributes:
        offtake_factors: Each herd's factor, the growth that it gives, and its status.
        cohort_level_data: The cohort table with its offtake adjusted, ready to be run.
        offtake_curves: The growth at nine factors, to show how steeply it falls.
        rejected: The problems of the herds that ``on_invalid="skip"`` left out.
        herd_level_data: With ``solve_for="females_kept"``, the herd table with its
            `prop_nondemo_fem_juv` adjusted.
    """

    offtake_factors: pl.DataFrame
    cohort_level_data: pl.DataFrame
    offtake_curves: pl.DataFrame
    rejected: pl.DataFrame
    herd_level_data: pl.DataFrame | None = None

    _command = "sustain"
    _status_table = "offtake_factors"

    def _short(self, tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
        return sustained_shown(tables)


@recorded
def sustain(
    cohort_level_data: TableLike,
    herd_level_data: TableLike | None = None,
    *,
    target_growth: float = 0.0,
    scale: str | Sequence[str] = FEMALE_COHORTS,
    method: Method = "exact",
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
    question = sustain_question(target_growth, scale, method, solve_for)
    batch = BatchOptions(on_invalid, read_options, client, batch_size, show_indicator)
    results = Sustained(**collect(question, cohort_level_data, herd_level_data, batch))
    warn_of_unreachable(StatusTally().add(results.offtake_factors), solve_for)
    return results


def sustain_question(
    target_growth: float, scale: str | Sequence[str], method: Method, solve_for: SolveFor
) -> Question:
    """What `sustain` asks of each herd."""
    check_target_growth(target_growth)
    check_method(method)
    check_choice("solve_for", solve_for, get_args(SolveFor))
    model, cohorts = model_of(method), scaled_cohorts(scale)
    if solve_for == "offtake":
        answer = partial(_scale_offtake, model=model, target=target_growth, cohorts=cohorts)
        return _asked(method, answer, _TABLES)
    if _NOT_KEPT in model.unread:
        raise InputError(f"solve_for is {solve_for}, but {needs_ages(method, 'the share kept')}")
    if cohorts != list(FEMALE_COHORTS):
        raise InputError(f"solve_for is {solve_for}, so no offtake is scaled. Leave out scale.")
    answer = partial(_keep_females, model=model, target=target_growth)
    return _asked(method, answer, (*_TABLES, "herd_level_data"))


def _asked(method: Method, answer: Callable[[Herds], Tables], tables: tuple[str, ...]) -> Question:
    return passing_on(asked_by(method, Question(answer, tables, CURVE_POINTS, keeps_columns=True)))


def warn_of_unreachable(tally: StatusTally, solve_for: SolveFor) -> None:
    """The run's one warning, if any herd misses the target."""
    if message := tally.explain(_ADVICE[solve_for]):
        warn(message, TargetWarning)


def _scale_offtake(herds: Herds, model: type[Model], target: float, cohorts: list[str]) -> Tables:
    rates = rates_for(herds, model)

    def solve(some: slice) -> dict[str, Floats]:
        root = sustained_offtake(model, rates.take(some), target, cohorts)
        curve = offtake_curve(model, rates.take(some), root.factor, cohorts)
        return root._asdict() | dict(zip(("factors", "growths"), curve, strict=True))

    found = gather_chunks(solve, len(herds), _CHUNK)
    adjusted = number_column("offtake_rate", herds.by_row(found["offtake_rate"]))
    return _tables(herds, found) | {"cohort_level_data": herds.cohorts.with_columns(adjusted)}


def _keep_females(herds: Herds, model: type[Model], target: float) -> Tables:
    rates = rates_for(herds, model)

    def solve(some: slice) -> dict[str, Floats]:
        root = females_not_kept(model, rates.take(some), target)
        curve = keeping_curve(model, rates.take(some))
        return root._asdict() | dict(zip(("shares", "growths"), curve, strict=True))

    found = gather_chunks(solve, len(herds), _CHUNK)
    unscaled = {"factor": np.ones(len(herds)), "factors": np.ones_like(found["shares"])}
    return _tables(herds, found | unscaled) | {
        "cohort_level_data": herds.cohorts,
        "herd_level_data": herds.herds.with_columns(number_column(_NOT_KEPT, found["setting"])),
    }


def _tables(herds: Herds, found: dict[str, Floats]) -> Tables:
    factors = {"offtake_factor": found["factor"], "growth_rate_herd": found["growth_rate"]}
    status = pl.Series("status", OFFTAKE_STATUSES).gather(found["status"])
    by_herd = pl.DataFrame([herds.ids, *number_columns(factors), status])
    curves = {"offtake_factor": found["factors"], "growth_rate_herd": found["growths"]}
    if "shares" in found:
        by_herd = by_herd.with_columns(number_column("share_females_kept", 1 - found["setting"]))
        curves["share_females_kept"] = found["shares"]
    points = pl.DataFrame({"point": range(CURVE_POINTS)})
    return {
        "offtake_factors": with_other_columns(by_herd, herds),
        "offtake_curves": labelled(curves, herds.ids.to_frame(), points).drop("point"),
    }
