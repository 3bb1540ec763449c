"""How much can be taken from each herd."""

from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Question, Tables
from gleamherd.errors import InputError
from gleamherd.herd.methods import model_of, needs_ages, rates_for
from gleamherd.herd.model import Model
from gleamherd.herd.outputs import with_other_columns
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.lefkovitch.offtake import (
    CURVE_POINTS,
    females_not_kept,
    keeping_curve,
    offtake_curve,
    sustained_offtake,
)
from gleamherd.lefkovitch.options import SustainOptions
from gleamherd.runtime.arrays import Floats
from gleamherd.runtime.threads import gather_chunks
from gleamherd.tables.building import labelled, number_column, number_columns
from gleamherd.tables.codes import FEMALE_COHORTS
from gleamherd.tables.herds import Herds

_NOT_KEPT = "prop_nondemo_fem_juv"
# SciPy's root finder costs a millisecond a round, whatever the size.
_CHUNK = 16_384


def sustain_question(options: SustainOptions, headers: Headers) -> Question:
    """What `sustain` asks of each herd. Its results have all that the next command needs."""
    model, keeping = model_of(options.method), options.solve_for == "females_kept"
    if keeping and _NOT_KEPT in model.unread:
        why = needs_ages(options.method, "the share kept")
        raise InputError(f"solve_for is females_kept, but {why}")
    if keeping and options.scale != list(FEMALE_COHORTS):
        raise InputError("solve_for is females_kept, so no offtake is scaled. Leave out scale.")
    tables = {"offtake_factors": 1, "cohort_level_data": 6, "offtake_curves": CURVE_POINTS}
    if keeping or not headers.single:
        tables["herd_level_data"] = 1
    companions = {}
    if options.counts is not None:
        tables["counts"], companions["counts"] = 0, options.counts
    answer = partial(_sustain, options, list(tables))
    return Question(answer, tables, companions=companions)


def _sustain(options: SustainOptions, wanted: list[str], herds: Herds) -> Tables:
    model, target = model_of(options.method), options.target_growth
    if options.solve_for == "offtake":
        found = _scale_offtake(herds, model, target, list(options.scale))
    else:
        found = _keep_females(herds, model, target)
    found = {"cohort_level_data": herds.cohorts, "herd_level_data": herds.herds} | found
    if "counts" in herds.companions:
        found["counts"] = herds.companions["counts"].select("herd_id", "cohort_short", "heads")
    return {name: found[name] for name in wanted}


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
