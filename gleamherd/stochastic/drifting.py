"""Which herds share the steps of their drift in a forecast, and what to warn of."""

from collections import Counter
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from gleamherd.batch.companions import by_herd
from gleamherd.batch.groups import Grouping
from gleamherd.batch.inputs import Headers
from gleamherd.batch.question import Marks, Notices, Question
from gleamherd.projection.drift.paths import DRIFT
from gleamherd.runtime.arrays import Floats
from gleamherd.stochastic.fits.folder import DRAWS, HERDS, fit_of, group_columns
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.spread import VARYING
from gleamherd.tables.contract import header_of, plain_name
from gleamherd.tables.herds import Herds
from gleamherd.tables.ids import text_key
from gleamherd.tables.read.whole import Table

#: Among the results of replicates: `Drift.after_the_statistics`.
DRIFTED = "drifted"
_SPLIT, _IN_TOTALS, _IN_FITS = "groups in several weathers", "drift in totals", "drift in fits"
_TWICE = (
    "This run counts the weather twice, so its band is too wide. The fit's drift already has the "
    "good and bad years of the past, and {} adds them again. Leave that out, unless it stands for "
    "something that the drift has not seen, such as a drought that the fit's scenario explains."
)
_OWN_DRIFT = (
    "A total adds herds or groups that were fitted apart, so its band may be too narrow. Each has "
    "its own drift, and in the total their good and bad years cancel. If they share their "
    "weather, give --shared-weather all, or the column that names their region."
)
_LOPSIDED = 1.25
_OF_MEANS = (
    "Do not rely on the means of this run, or on money that is made from them. Some statistics "
    "have jumped so much that a few runs grow very large, as for herd {}. Its mean is then over a "
    "quarter above its middle run. Use the ranges and the medians, or look fewer years ahead."
)
_CUT = (
    "--shared-weather cuts the fitted group {} in parts, so the band of its total is too narrow. "
    "Each part gets its own drift. Name a column that is the same for all herds of a group."
)


def with_drift(question: Question, options: SimulationOptions, headers: Headers) -> Question:
    """`question`, for a run whose draws have drift."""
    spreads = sorted({f"{name}_sd" for name in VARYING} & {*headers.cohorts, *headers.herds})
    flags = {"--cv": options.cv, "--shock-probability": options.shock_probability}
    if again := [*(flag for flag, value in flags.items() if value), *spreads]:
        question = question.telling({"twice": _TWICE.format(" with ".join(again))})
    return question.beside(_split_groups(options)).then(_notices)


def drift_labels(herds: Herds, options: SimulationOptions) -> pl.Series:
    """Herds with the same label have the same steps: those of a fit, or of one weather."""
    fits = _fits(herds)
    if not (sharing := Grouping.of("shared_weather", options.shared_weather)):
        return fits
    # A fitted group has one path, so it shares that only if all its herds have the same weather.
    shares = sharing.keys(herds.herds).select(pl.all_horizontal(pl.all().is_not_null())).to_series()
    if _SPLIT in herds.companions:
        shares &= by_herd(herds, _SPLIT)["herd_id"].is_null()
    return ("weather of " + sharing.labels(herds.herds)).zip_with(shares, fits)


def drift_marks(herds: Herds, options: SimulationOptions) -> Marks:
    """Which paths there are in each total and in each fit."""
    if not {DRIFT, DRAWS} <= herds.companions.keys():
        return {}
    drifts = by_herd(herds, DRIFT)["herd_id"].is_not_null()
    labels, by = drift_labels(herds, options).filter(drifts), Grouping.of("by", options.by)
    marks = {_IN_FITS: set(zip(_fits(herds).filter(drifts), labels, strict=True))}
    if by and not options.shared_weather:
        totals = by.keys(herds.herds).filter(drifts).iter_rows()
        marks[_IN_TOTALS] = set(zip(map(str, totals), labels, strict=True))
    return marks


def lopsided(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """Takes `DRIFTED` out of some herds' replicates, and gives its mean over its median."""
    if DRIFTED not in arrays:
        return {}
    factors = arrays.pop(DRIFTED)[..., 0]
    return {DRIFTED: factors.mean(axis=1) / np.median(factors, axis=1)}


def of_lopsided(herds: Herds, arrays: dict[str, Floats]) -> Notices:
    """Takes what `lopsided` gave out of `arrays`, and gives its warning."""
    far = np.flatnonzero(arrays.pop(DRIFTED, np.ones(1)) > _LOPSIDED)
    return {DRIFTED: _OF_MEANS.format(str(herds.ids[int(far[0])])[:60])} if len(far) else {}


def _fits(herds: Herds) -> pl.Series:
    own, rows = "herd " + text_key(herds.ids), by_herd(herds, HERDS)
    return ("group " + text_key(rows["group"])).fill_null(own) if "group" in rows else own


def _split_groups(options: SimulationOptions) -> dict[str, Table]:
    """The herds of the fitted groups that have several weathers, in the fit's own herd table."""
    sharing = Grouping.of("shared_weather", options.shared_weather)
    if not (sharing and sharing.columns):
        return {}
    fit = fit_of(options.draws)
    if not ((groups := group_columns(fit)) and "herd_level_data" in fit.tables):
        return {}
    names = fit.columns("herd_level_data")
    columns = [header_of(names, plain_name(name)) or "" for name in (*groups, *sharing.columns)]
    if not all(columns):
        return {}
    table = fit.read("herd_level_data", [])
    weathers = pl.struct(columns[len(groups) :]).n_unique()
    rows = table.rows.filter(weathers.over(columns[: len(groups)]) > 1)
    return {_SPLIT: replace(table, rows=rows.select("herd_id"), of_any_herds=True)}


def _notices(marks: Marks) -> Notices:
    several = partial(_with_several, marks)
    notices = {_IN_TOTALS: _OWN_DRIFT} if several(_IN_TOTALS) else {}
    for group in several(_IN_FITS)[:1]:
        notices[_IN_FITS] = _CUT.format(group.removeprefix("group ")[:60])
    return notices


def _with_several(marks: Marks, topic: str) -> list[str]:
    paths = Counter(whose for whose, _ in marks.get(topic, ()))
    return sorted(whose for whose, count in paths.items() if count > 1)
