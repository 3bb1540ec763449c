"""What a keeper would check of a built herd, for the summary and the report."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import polars as pl

from gleamherd.herd.ages.model import Ages
from gleamherd.herd.methods import rates_for
from gleamherd.herd.options import Settling
from gleamherd.herd.rates import FA, JUVENILES, MA
from gleamherd.husbandry.errors import STATED
from gleamherd.tables.building import number_columns
from gleamherd.tables.display import ROWS, cell_text
from gleamherd.tables.herds import Herds
from gleamherd.tables.schemas import bounds_of

#: In the herd table, the breeding females that the keeper gave.
FEMALES = STATED["breeding_females"]


def farm_year(herds: Herds) -> pl.DataFrame:
    """Each herd's adults, and its year in heads."""
    settled = Ages.settle(rates_for(herds, Ages), Settling("ages"))
    stock, year, root = settled.start(), settled.steady_year(), settled.root
    weaned = root.leaving[:, JUVENILES] * year.animal_days.sum(axis=1, keepdims=True)
    assert year.purchased is not None
    columns = {
        "breeding females": stock[:, FA],
        "breeding males": stock[:, MA],
        "born": year.births.sum(axis=1),
        "died": year.deaths.sum(axis=1),
        "young kept": (weaned * (1 - settled.daily.fattened)).sum(axis=1),
        "bought": year.purchased.sum(axis=1),
        "sold": year.offtake.sum(axis=1),
    }
    return pl.DataFrame([herds.ids, *number_columns(columns)])


def shortfalls(diagnostics: pl.DataFrame, herds: pl.DataFrame) -> Iterator[str]:
    """A few sentences for each herd that is short. The two tables have the same rows."""
    for found, herd in zip(diagnostics.to_dicts(), herds.to_dicts(), strict=True):
        if found["status"] != "ok":
            yield _shortfall(found, herd["parturition_rate"])


def _shortfall(found: Mapping[str, Any], parturition_rate: float) -> str:
    females = found["status"] == "short_of_females"
    result = "it has fewer males than was asked"
    if females:
        growth = found["growth_rate_herd"]
        result = f"it {'shrinks' if growth < 0 else 'grows'} by {percent(abs(growth))} a year"
        result += "" if growth < 0 else ", which is less than was asked"
    ways, needed = [], found["parturition_rate_needed"]
    if needed is not None and needed <= max(
        bounds_of("parturition_rate")["le"], 3 * parturition_rate
    ):
        ways.append(f"raise its parturition_rate from {parturition_rate:.3g} to {_up(needed)}")
    if females:
        ways.append(f"set its purchased_share to {_up(found['purchased_share_needed'])}")
    else:
        ways.append("lower its males_per_female or its replacement_rate_male")
    young, sex = ("daughters", "females") if females else ("sons", "males")
    return (
        f"Herd {cell_text(str(found['herd_id']), '')} keeps all its {young}, and still lacks "
        f"{percent(found['replacements_lacking'])} of the new adult {sex} that it needs. "
        f"So {result}. To close the gap, {', or '.join(ways)}."
    )


def sizes_found(herds: pl.DataFrame) -> Iterator[str]:
    """A sentence for each herd of the herd table that was given by its breeding females."""
    for herd in herds.drop_nulls(FEMALES).to_dicts() if FEMALES in herds else ():
        females, size = (cell_text(float(herd[n]), "") for n in (FEMALES, "herd_size_total"))
        yield (
            f"With {females} breeding females, herd {cell_text(str(herd['herd_id']), '')} has "
            f"{size} animals in all."
        )


def percent(share: float) -> str:
    """Such as 6.5%."""
    return cell_text(share, "%") + "%"


def _up(value: float) -> str:
    """Rounded up, so that the figure that is typed is enough."""
    return f"{np.ceil(value * 1000 - 1e-9) / 1000:g}"


def farms_shown(tables: dict[str, pl.DataFrame]) -> pl.DataFrame:
    """The year of the first herds, with their growth and status."""
    first = Herds(tables["cohort_level_data"], tables["herd_level_data"]).head(ROWS)
    diagnostics = tables["diagnostics"].head(ROWS)
    return (
        farm_year(first)
        .drop("born", "died")
        .with_columns(diagnostics["growth_rate_herd"].alias("growth %"), diagnostics["status"])
    )
