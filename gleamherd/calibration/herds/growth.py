"""The real growth of fitted herds. A husbandry table's `growth_rate` is only the keeper's aim."""

from dataclasses import replace

import numpy as np
import polars as pl

from gleamherd.calibration.herds.survey import UNIT, Survey
from gleamherd.calibration.herds.units import Values
from gleamherd.calibration.listing import first_few
from gleamherd.errors import CalibrationWarning, warn
from gleamherd.herd.status import NO_STATISTICS
from gleamherd.husbandry.equations import STATUSES, build_rates
from gleamherd.husbandry.parameters import InKeepersWords
from gleamherd.runtime.arrays import QUANTILES
from gleamherd.tables.building import number_column

GROWTH, BUILD_STATUS = "growth_rate_herd", "build_status"
_WORST_LAST = {"ok": 0, "short_of_males": 1, "short_of_females": 2}


def as_built(herds: InKeepersWords) -> pl.DataFrame:
    """Each herd's growth and status, as `build` gives them."""
    found = build_rates(herds.given)[1]
    status = pl.Series(BUILD_STATUS, STATUSES).gather(found.status)
    return pl.DataFrame([number_column(GROWTH, found.growth_rate_herd), status])


def real_growth(
    survey: Survey, built: pl.DataFrame, best: Values, intervals: pl.DataFrame
) -> pl.DataFrame:
    """For each unit with one of `intervals`: that, its growth at the `best` values, its status."""
    units = survey.units
    of_herds = built[survey.members].with_columns(pl.Series(UNIT, units.unit_of_herd))
    worst = pl.col(BUILD_STATUS).sort_by(pl.col(BUILD_STATUS).replace_strict(_WORST_LAST)).last()
    at_best = of_herds.group_by(UNIT, maintain_order=True).agg(worst)
    growth = number_column(GROWTH, units.growth(np.arange(len(units)), best))
    rows = at_best.with_columns(growth).join(intervals, on=UNIT)
    return rows.select(UNIT, pl.col(f"^{GROWTH}.*$"), BUILD_STATUS)


def growth_intervals(survey: Survey, draws: pl.DataFrame, names: list[str]) -> pl.DataFrame:
    """The 90% interval of each unit that has some of these `draws`."""
    # A single herd's draws are its own values, and a group's are factors.
    units = survey.units if survey.model.group else replace(survey.units, relative=frozenset())
    growth = units.growth(draws[UNIT].to_numpy(), {n: draws[n].to_numpy() for n in names})
    drawn = draws.select(UNIT, "weight", number_column(GROWTH, growth)).drop_nulls().sort(GROWTH)
    reach = pl.col("weight").cum_sum() / pl.col("weight").sum()
    return drawn.group_by(UNIT).agg(
        pl.col(GROWTH).filter(reach >= QUANTILES[end]).first().alias(f"{GROWTH}_{end}")
        for end in ("q05", "q95")
    )


def warn_of_short(fitted_herds: pl.DataFrame) -> None:
    """Of the fitted herds in which the keeper's aim is out of reach."""
    short = fitted_herds.filter(
        pl.col(BUILD_STATUS) == "short_of_females",
        ~pl.col("status").is_in([NO_STATISTICS, "failed"]),
    )
    if short.is_empty():
        return
    cases = (
        f"herd {herd!s:.60} {'shrinks' if growth < 0 else 'grows'} by {abs(growth):.1%} a year"
        for herd, growth in short["herd_id", GROWTH].drop_nulls().iter_rows()
    )
    message = (
        "At the fitted rates, some herds rear too few daughters (short_of_females): "
        f"{first_few(cases, short.height)}. Their growth_rate is only the keeper's aim, which "
        f"they do not reach. The real growth is {GROWTH}."
    )
    warn(message, CalibrationWarning)
