"""Classes whose deaths and offtake are given as fractions, as the cohort table has them."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from gleamherd.lifecycle.hazards import death_hazard, offtake_hazard
from gleamherd.tables.problems import file_error

_RATES = "death_rate", "offtake_rate"
_HAZARDS = "death_hazard", "offtake_hazard"


def refuse_a_mix(table: str, columns: Sequence[str]) -> None:
    """A table with both hazards is read by them, and its rates are told of as not used."""
    rates, hazards = ([name for name in kind if name in columns] for kind in (_RATES, _HAZARDS))
    if rates and len(hazards) == 1:
        finding = (
            f"it mixes rates ({', '.join(rates)}) with a hazard ({hazards[0]}). Give either "
            "death_rate and offtake_rate, which are fractions, or death_hazard and offtake_hazard. "
            "A rate is not a hazard, so do not just rename the column."
        )
        raise file_error(table, "must have rates or hazards", finding)


def with_hazards(rows: pl.DataFrame, steps_per_year: int) -> pl.DataFrame:
    """With the yearly hazards of rates that cover a year, or a shorter class's whole length."""
    steps = rows["class_steps"].fill_null(np.inf).to_numpy()
    years = np.minimum(steps / steps_per_year, 1)
    death = death_hazard(rows["death_rate"].to_numpy())
    offtake = offtake_hazard(rows["offtake_rate"].to_numpy(), death)
    return rows.with_columns(death_hazard=death / years, offtake_hazard=offtake / years)
