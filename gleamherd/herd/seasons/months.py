"""The year of `run`, shared out among the months."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from gleamherd.batch.totals.sums import Sums
from gleamherd.herd.ages.model import Ages
from gleamherd.herd.model import Year
from gleamherd.herd.rates import FA, JUVENILES
from gleamherd.herd.seasons.profiles import Courses
from gleamherd.herd.seasons.reading import Season
from gleamherd.herd.seasons.schemas import MONTH_NAMES
from gleamherd.production.equations import FEED
from gleamherd.production.facts import FULL_STAY, INITIAL
from gleamherd.production.feed.per_head import SUCKLING
from gleamherd.results.showing import Shown
from gleamherd.runtime.arrays import Floats, ratio
from gleamherd.tables.building import number_columns
from gleamherd.tables.codes import ALL_COHORTS, ALL_SORTED_COHORTS, IN_TABLE_ORDER
from gleamherd.tables.direct import chosen
from gleamherd.tables.display import ROWS

_MONTHS = np.arange(1, 13)
Arrays = dict[str, Floats]


@np.errstate(over="ignore", invalid="ignore")  # What overflows becomes null.
def by_month(
    ids: pl.Series,
    herds: Ages,
    year: Year,
    season: Season,
    feeding: Mapping[str, Floats],
    *,
    summed: bool,
) -> tuple[pl.DataFrame, Arrays]:
    """The table `Months`; and each herd's sums, if they are to be `summed` further.

    Args:
        feeding: Any `FEED` of a year, with the weights and any `SUCKLING`.
    """
    herd, place = np.nonzero(herds.rates.cohort_duration_days[:, IN_TABLE_ORDER])
    cohort = np.take(IN_TABLE_ORDER, place)
    cells = herd * len(ALL_COHORTS) + cohort

    def rows(values: Floats) -> Floats:
        return np.asarray(np.take(values, cells)[:, None])

    courses = Courses.of(herds.daily, herds.root, season).take(cells)
    (heads, shares), young = courses.by_month(), np.flatnonzero(np.isin(cohort, JUVENILES))
    births = np.repeat(rows(year.births), 12, axis=1)
    births[young] *= Courses.of_births(season).passing(0)[herd[young]]
    offtake = rows(year.offtake - year.by_rate) * courses.passing(courses.stay)
    found = {
        "stock_start": rows(herds.start()) * heads,
        "births_heads": births,
        "deaths_heads": rows(year.deaths) * shares,
        "offtake_heads": offtake + rows(year.by_rate) * shares,
    }
    if FEED in feeding:
        eating = shares.copy()
        if INITIAL in feeding and FULL_STAY in feeding:
            first, last = rows(feeding[INITIAL])[:, 0], rows(feeding[FULL_STAY])[:, 0]
            grow = np.flatnonzero((np.abs(last - first) > 0) & (courses.seasonal > 0))
            eating[grow] = courses.take(grow).by_weight(shares[grow], first[grow], last[grow])
        if SUCKLING in feeding:
            suckled = (rows(year.animal_days)[young] * shares[young]).reshape(-1, 2, 12).sum(axis=1)
            suckled = ratio(suckled, suckled.sum(axis=1, keepdims=True), otherwise=1 / 12)
            eating[cohort == FA] += feeding[SUCKLING][:, None] * (suckled - eating[cohort == FA])
        found[FEED] = rows(feeding[FEED]) * eating
    firsts = np.flatnonzero(cohort == IN_TABLE_ORDER[0])
    keys = [
        ids.gather(np.repeat(herd.astype(np.uint32), 12)),
        chosen("cohort_short", ALL_SORTED_COHORTS, np.repeat(place.astype(np.uint32), 12)),
        pl.Series("month", np.tile(_MONTHS, len(herd))),
    ]
    table = pl.DataFrame([*keys, *number_columns(found)])
    return table, {n: np.add.reduceat(each, firsts) for n, each in found.items() if summed}


def group_months(sums: Sums, arrays: Arrays) -> pl.DataFrame:
    """From the sums of `by_month`."""
    return sums.table(number_columns(arrays), pl.DataFrame({"month": _MONTHS}))


def months_shown(months: pl.DataFrame, herds: int) -> Shown:
    """One herd's months; or of several, each one's fewest and most heads."""
    sums = months.group_by("herd_id", "month", maintain_order=True).agg(
        pl.when(~pl.col(name).has_nulls()).then(pl.sum(name)) for name in months.columns[3:]
    )
    name = pl.col("month").replace_strict(_MONTHS, MONTH_NAMES)
    if herds == 1:
        headings = {"stock_start": "heads at its start", "births_heads": "born"}
        headings |= {"deaths_heads": "died", "offtake_heads": "offtake"}
        feed = [(pl.col(FEED) / 1000).alias("feed t")] * (FEED in sums)
        rows = sums.select(name, *(pl.col(n).alias(to) for n, to in headings.items()), *feed)
        return Shown(rows, caption="By month:", is_whole=True)
    heads = pl.col("stock_start")

    def when(values: pl.Expr) -> pl.Expr:
        """The month with the most, unless all are alike."""
        differs = values.max() - values.min() > 1e-6 * values.abs().max()
        return pl.when(differs).then(name.get(values.fill_null(0).arg_max()))

    peaks = {"most offtake in": "offtake_heads", "most feed in": FEED}
    rows = sums.group_by("herd_id", maintain_order=True).agg(
        heads.min().alias("fewest heads"),
        when(-heads).alias("at the start of"),
        heads.max().alias("most heads"),
        when(heads).alias("at the start of "),
        *(when(pl.col(column)).alias(to) for to, column in peaks.items() if column in sums),
    )
    return Shown(rows.head(ROWS), herds, "Through the year:")
