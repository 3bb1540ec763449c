"""Whether each fit meets its observations as nearly as their errors allow."""

import numpy as np
import polars as pl
from scipy import special

from gleamherd.calibration.herds.drift.words import series_name
from gleamherd.calibration.herds.drift.years import DRIFTS, LEAST_YEARS, has_enough_years
from gleamherd.calibration.herds.survey import UNIT, Survey
from gleamherd.calibration.listing import first_few
from gleamherd.calibration.schemas import FRACTIONS
from gleamherd.errors import CalibrationWarning, tell, warn
from gleamherd.herd.status import FIT_STATUSES, LEAST_EFFECTIVE
from gleamherd.tables.display import counted, year_name

# The chance of a miss of over two standard errors, and a lower one for the worst of many.
_ALL_TOGETHER, _ONE_ALONE = 2 * special.ndtr(-2.0), 0.01
# What stands in for the error of a value that is given as exact: a share of it, or a fraction.
_OF_HEADS, _OF_FRACTIONS = 0.01, 0.005
_ADVICE = {
    "failed": (
        "no sample of the priors gives a possible herd, so their tables are as they were. Check "
        "the priors, and that the weights and yields of an observed product are there."
    ),
    "misses": (
        "they miss their observations by more than the errors allow, so do not trust their rates "
        "or intervals. Check the observations and the rates that are fixed, widen the priors, or "
        "give larger errors."
    ),
    "few_samples": (
        f"their effective sample size is under {LEAST_EFFECTIVE}, so their intervals are rough. "
        "Give more samples, or fit fewer parameters."
    ),
}


def miss() -> pl.Expr:
    """For a row of `fit`: by how many standard errors the fitted value is off its target."""
    fitted = pl.col("fitted")
    nearest = fitted.clip(
        pl.col("target_low").fill_null(-np.inf), pl.col("target_high").fill_null(np.inf)
    )
    is_fraction = pl.col("quantity").is_in(FRACTIONS)
    exact = (
        pl.when(is_fraction).then(_OF_FRACTIONS).otherwise((_OF_HEADS * nearest.abs()).clip(1e-9))
    )
    error = pl.when(pl.col("sd") > 0).then("sd").otherwise(exact)
    return ((fitted - nearest) / error).alias("miss")


def diagnosis(fit: pl.DataFrame, effective: pl.DataFrame) -> pl.DataFrame:
    """A row for each unit, worst first. Both tables have `UNIT`, and `fit` has its `miss`."""
    fit = fit.with_columns(observations=pl.len().over(UNIT).cast(pl.Int64))
    if "miss_of_rates" in fit:
        # Drift follows any figure, so those that it is free to follow test nothing.
        is_tied = pl.col("miss_of_rates").is_not_null()
        tests = is_tied | ~is_tied.any().over(UNIT) | pl.col("quantity").is_in(FRACTIONS)
        fit = fit.filter(tests).with_columns(miss=pl.coalesce("miss_of_rates", "miss"))
    size = pl.col("miss").abs().fill_null(np.inf)
    misses = fit.group_by(UNIT).agg(
        pl.first("observations"),
        tests=pl.len(),
        misfit=(size**2).mean().sqrt(),
        worst_metric=pl.col("metric").get(size.arg_max()),
        worst_miss=pl.col("miss").get(size.arg_max()),
    )
    found = effective.join(misses, on=UNIT, how="left", maintain_order="left")
    count, misfit, worst = (
        found[name].cast(pl.Float64).to_numpy() for name in ("tests", "misfit", "worst_miss")
    )
    together = special.chdtrc(count, count * misfit**2)
    alone = 2 * count * special.ndtr(-np.abs(worst))
    few = found["effective_sample_size"].to_numpy() < LEAST_EFFECTIVE
    status = np.select(
        [np.isnan(count), (together < _ALL_TOGETHER) | (alone < _ONE_ALONE), few], [3, 2, 1]
    )
    found = found.with_columns(
        pl.col("misfit").replace(np.inf, None), status=pl.Series(FIT_STATUSES).gather(status)
    )
    table = found.select(
        UNIT, "status", *misses.drop(UNIT, "tests").columns, "effective_sample_size"
    )
    return table.sort(pl.Series(status), "misfit", descending=True, maintain_order=True)


def with_doubts(diagnostics: pl.DataFrame, **units: pl.Series) -> pl.DataFrame:
    """With the column `doubts`, from the units that have each."""
    codes = (
        pl.when(pl.col(UNIT).is_in(each.implode())).then(pl.lit(code))
        for code, each in units.items()
    )
    doubts = pl.concat_str(codes, separator="; ", ignore_nulls=True).replace("", None)
    return diagnostics.with_columns(doubts=doubts)


def warn_of_fits(survey: Survey, diagnostics: pl.DataFrame) -> None:
    """One warning for each status but `ok`, naming the worst."""
    for status, advice in _ADVICE.items():
        if (units := diagnostics.filter(status=status)[UNIT]).len():
            names = first_few((survey.units.labels[unit][:60] for unit in units), len(units))
            message = (
                f"{len(units):,} of {diagnostics.height:,} {survey.noun}s "
                f"{'has' if len(units) == 1 else 'have'} the status {status} ({names}): {advice}"
            )
            warn(message, CalibrationWarning)


def tell_of_no_drift(survey: Survey) -> None:
    """Of the fits whose forecast will be too sure, unless the user has asked for that."""
    units = survey.seen.group_by(UNIT, maintain_order=True).agg(
        long=has_enough_years(), years=pl.col("year").n_unique()
    )
    units = units.filter(~survey.drifts, pl.col("years") > 1)
    if not survey.model.drift or units.is_empty():
        return
    names = first_few((survey.units.labels[unit][:60] for unit in units[UNIT]), units.height)
    effect = "So a forecast may start far from the last statistics, and its band is too narrow."
    if units["long"].any():
        warn(
            f"This fit has no drift, because samples are selected. {effect} Give every observation "
            "a value and an error, and use the method likelihood.",
            CalibrationWarning,
        )
    else:
        tell(
            f"There is no drift in {counted(units.height, survey.noun)} ({names}): that needs "
            f"{LEAST_YEARS} years of stock or offtake. {effect}"
        )


def tell_of_censuses(survey: Survey) -> None:
    """Of each of the `census_years`: what it does, or that it does nothing."""
    drifting = (
        survey.seen.filter(DRIFTS).group_by(UNIT).agg(first=pl.min("year"), last=pl.max("year"))
    )
    for year in survey.model.census_years:
        if drifting.filter(pl.col("first") < year, pl.col("last") >= year).height:
            tell(
                f"The figures of {year_name(year)} are taken as a new census. So the step into "
                "that year is no growth, and a forecast's band does not allow for another."
            )
        else:
            warn(
                f"census_years has {year}, which has no effect. It needs a fit with drift, and "
                "statistics both before that year and from it on.",
                CalibrationWarning,
            )


def warn_of_jumps(survey: Survey, doubtful: pl.DataFrame) -> None:
    """Of the `doubtful_changes`. Drift follows a wrong figure as readily as a right one."""
    cases = (
        f"{survey.named(unit)}: {series_name(series)} {change:+,.0%} in {year_name(year)}"
        for unit, series, change, year in doubtful[UNIT, "series", "change", "year"].iter_rows()
    )
    if doubtful.height:
        warn(
            "Check the statistics for a typing error: some have a sudden jump "
            f"({first_few(cases, doubtful.height, most=3)}). The fit takes it as real. A jump in "
            "the last year moves the whole forecast, and an earlier one makes its band wider.",
            CalibrationWarning,
        )
