"""The tables of `compare`, from the sums of some groups."""

import numpy as np
import polars as pl

from gleamherd.appraisal.curves import first_zero
from gleamherd.appraisal.methane import TABLE, methane_columns
from gleamherd.appraisal.money import (
    PresentValues,
    benefit_cost,
    internal_rate_of_return,
    parts_of,
    range_of,
)
from gleamherd.appraisal.options import ComparisonOptions
from gleamherd.appraisal.schemas import FUTURES, QUANTITIES
from gleamherd.batch.question import Tables
from gleamherd.batch.totals.sums import Sums
from gleamherd.production.equations import ENTERIC
from gleamherd.production.intensity import PAIR, PER_PROTEIN, with_intensity
from gleamherd.projection.keeper.recovery import recovery_of_runs, with_whole_years
from gleamherd.runtime.arrays import nan_where
from gleamherd.stochastic.fits.status import with_worst_fit
from gleamherd.stochastic.herds import Arrays
from gleamherd.stochastic.uncertainty.importance import group_importance
from gleamherd.tables.building import number_columns

#: Beside the `QUANTITIES`, these are added up. In each future and replicate, the sizes from the
#: start of the forecast; and their means, in the herds that have the programme and no limit.
SIZES, FREE_SIZES = "_sizes", "_free sizes"
#: With prices: the `PresentValues` of each replicate, and the herds that the programme reaches.
PRESENT, REACHED = "_present values", "_reached"
#: And the means of `net_gains`, and of the net present value at the baseline's size.
NET_GAINS, SAME_SIZE = "_net gains", "_same size"
#: And any `values_by_share`, with a count of their gaps.
BY_SHARE, NO_CURVE = "_by share", "_gaps by share"
#: A programme that enlarges the herds by more than this also gets its value without the growth.
_ENLARGED = 0.05


def present_of(values: Arrays) -> PresentValues:
    """Those among the values of some herds or groups."""
    return PresentValues(*np.moveaxis(values[PRESENT], -1, 0))


@np.errstate(invalid="ignore")  # With no protein, the methane for each kg is infinite.
def totals_of(options: ComparisonOptions, sums: Sums) -> Tables:
    """All but the `diagnostics`."""
    sums = with_worst_fit(sums)
    values = {
        name: each for name, each in with_intensity(sums.values).items() if name in QUANTITIES
    }
    without, with_it = np.stack(list(values.values()), axis=-1).swapaxes(0, 1)
    difference = with_it - without
    columns = {"baseline": without, "scenario": with_it, "difference": difference}
    rows = pl.DataFrame({"year": options.span}), pl.DataFrame({"quantity": list(values)})
    means = {name: each.mean(axis=1) for name, each in columns.items()}
    if PER_PROTEIN in values:  # Of the mean sums, so that a run with little protein counts little.
        pair = with_intensity({name: sums.values[name].mean(axis=2) for name in PAIR})
        before, after = pair[PER_PROTEIN].swapaxes(0, 1)
        for name, each in zip(columns, (before, after, after - before), strict=True):
            means[name][..., list(values).index(PER_PROTEIN)] = each
    ends = range_of("difference", difference) | range_of("baseline", without)
    ends |= range_of("scenario", with_it)
    tables = {"comparison": sums.table(number_columns(means | ends), *rows)}
    if PRESENT in sums.values:
        present = present_of(sums.values)
        money = sums.table(number_columns(benefit_cost(present, sums.values[REACHED])))
        tables["benefit_cost"] = money.hstack(
            number_columns(parts_of(present) | _verdict(sums.values))
        )
    if (
        found := group_importance(sums, ["offtake", "final_size", "net_present_value"])
    ) is not None:
        tables["importance"] = found
    if ENTERIC in values:
        tables[TABLE] = sums.table(number_columns(methane_columns(sums.values, options.past)))
    sizes = sums.values[SIZES]
    falls = recovery_of_runs(sizes.reshape(-1, *sizes.shape[2:]), options.forecast.start)
    tables["recovery"] = sums.table(with_whole_years(falls), pl.DataFrame({"future": FUTURES}))
    if options.keep_replicates:
        numbers = pl.DataFrame({"replicate": range(1, difference.shape[1] + 1)})
        tables["replicates"] = sums.table(number_columns(columns), numbers, *rows)
    return tables


def _verdict(sums: Arrays) -> Arrays:
    without, with_it = sums[FREE_SIZES].swapaxes(0, 1)
    enlarged = (with_it > (1 + _ENLARGED) * without).any(axis=1)
    effect = np.full(len(enlarged), np.nan)
    if BY_SHARE in sums:
        effect = nan_where(sums[NO_CURVE] > 0, first_zero(sums[BY_SHARE]))
    return {
        "internal_rate_of_return": internal_rate_of_return(sums[NET_GAINS]),
        "break_even_effect": effect,
        "net_present_value_same_size": nan_where(~enlarged, sums[SAME_SIZE][:, 0]),
    }
