"""What an analyst would check of a surveyed herd, for the summary and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from gleamherd.batch.question import Tables
from gleamherd.herd.ages.model import Ages
from gleamherd.herd.methods import rates_for
from gleamherd.husbandry.survey.equations import steady_state
from gleamherd.husbandry.words import farm_year, percent
from gleamherd.tables.building import number_column
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.display import ROWS, cell_text
from gleamherd.tables.herds import Herds

#: The columns of the diagnostics that are shown, and their headings.
HEADINGS = {
    "births_heads": "born",
    "purchased_heads": "bought",
    "deaths_heads": "died",
    "offtake_heads": "sold",
    "growth_rate_counted": "growth %",
    "growth_rate_herd": "long-run growth %",
    "status": "status",
}
TWO_GROWTHS = (
    "The growth is that of the survey's year, from its counts. The long-run growth is what the "
    "same rates give if they last."
)
WHY_GROWTHS_DIFFER = (
    "Do not use such a herd (growths_differ) for a forecast until you know why. Check its counts "
    "and its cohort_duration_days. If its young are fattened and sold at a set age, as pigs are, a "
    "survey by class cannot describe it: use a husbandry table."
)
WHY_FAR = (
    "A class is far from its steady share if the rates have changed in recent years, or if a "
    "count or a cohort_duration_days is wrong. run gives the steady herd. project and simulate "
    "start from the counted herd."
)


def survey_shown(tables: Tables) -> pl.DataFrame:
    """The counted year of the first herds, with their growth and status."""
    first = tables["diagnostics"].head(ROWS)
    heads = tables["herd_level_data"]["herd_size_total"].head(ROWS).alias("heads")
    return first.select("herd_id", heads, *HEADINGS).rename(HEADINGS)


def survey_summary(tables: Tables, herds: int, more: int) -> list[str]:
    """The paragraphs on some of the `herds`. So many `more` are not ok either."""
    diagnostics = tables["diagnostics"]
    growth = growth_sentences(diagnostics.row(0, named=True)) if herds == 1 else TWO_GROWTHS
    rest = f"The diagnostics say the same of the other herds that are not ok: {more:,} more."
    said = [
        f"Born, bought, died and sold are the survey's heads a year. {growth}",
        *unsteady_herds(tables),
        rest if more else "",
        WHY_FAR if diagnostics["far_cohorts"].count() else "",
    ]
    return list(filter(None, said))


def growths_differ(found: Mapping[str, Any]) -> str:
    """Of a row of the diagnostics that has this status."""
    return (
        f"Herd {cell_text(str(found['herd_id']), '')} {_grows(found['growth_rate_counted'])} in "
        f"the survey's year, but with the same rates it {_grows(found['growth_rate_herd'])} a year "
        "in the long run."
    )


def growth_sentences(found: Mapping[str, Any]) -> str:
    """Of a row of the diagnostics."""
    counted, lasting = found["growth_rate_counted"], found["growth_rate_herd"]
    sentences = [f"With those, the herd {_grows(counted)} in the survey's year."]
    if found["status"] != "no_steady_state":
        sentences.append(f"If the same rates last, it {_grows(lasting)} a year in the long run.")
    return " ".join(sentences)


def with_steady_heads(tables: Tables) -> pl.DataFrame:
    """The counts, beside the heads that each class has in a steady herd of the same size."""
    herds = Herds(tables["cohort_level_data"], tables["herd_level_data"])
    steady = steady_state(rates_for(herds, Ages))[1]
    return tables["counts"].with_columns(number_column("steady", herds.by_row(steady)))


def unsteady_herds(tables: Tables) -> Iterator[str]:
    """A few sentences for each herd that is not ok. The tables have a few herds, in order."""
    herds = Herds(tables["cohort_level_data"], tables["herd_level_data"])
    classes, sold = with_steady_heads(tables), farm_year(herds)["sold"]
    for place, found in enumerate(tables["diagnostics"].iter_rows(named=True)):
        name = cell_text(str(found["herd_id"]), "")
        if found["status"] == "no_steady_state":
            yield (
                f"Herd {name} has no steady state, so run gives it no stock. Its adult males leave "
                "more slowly than the herd shrinks, or no females are born or bought. In a small "
                "herd that can be chance: add several herds together."
            )
        if found["status"] == "growths_differ":
            yield f"{growths_differ(found)} The two are too far apart to trust the second."
        if found["far_cohorts"]:
            own = classes.slice(len(COHORTS) * place, len(COHORTS))
            far = (
                f"{code} has {_heads(count)} heads, and would have {_heads(steady)}"
                for code, count, steady in own["cohort_short", "heads", "steady"].iter_rows()
                if code in found["far_cohorts"]
            )
            yield (
                f"Herd {name} is far from a steady herd of the same size and rates: "
                f"{'; '.join(far)}. The steady herd sells {_heads(sold[place])} a year, and the "
                f"survey counts {_heads(found['offtake_heads'])}."
            )


def _grows(rate: float | None) -> str:
    rate = np.inf if rate is None else rate
    return f"{'shrinks' if rate < 0 else 'grows'} by {percent(abs(rate))}"


def _heads(count: float | None) -> str:
    if count is None:
        return "too many to count"
    return f"{count:,.0f}" if count >= 10 else f"{round(count, 1):g}"
