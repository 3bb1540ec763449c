"""The kinds of column in a scenario."""

import polars as pl

from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES, FATTENED_SHARES

#: Rates that take the place of the tables'.
RATES = (*COHORT_RATES, *BIRTH_RATES, "purchase_rate", *FATTENED_SHARES)
FACTORS = "death_hazard_factor", "offtake_factor", "fertility_factor"
COSTS = "programme_cost_per_head", "programme_cost"
#: What holds from `year` to `last_year`.
LASTING = (*RATES, *FACTORS, *COSTS)
CHANGES = (*LASTING, "added_heads")
#: The herd's own rates, each with the one cohort that its row may name.
OWN_COHORT = dict.fromkeys((*BIRTH_RATES, "fertility_factor"), "FA")
OWN_COHORT |= dict(zip(FATTENED_SHARES, ("FJ", "MJ"), strict=True))
OF_HERD = (*OWN_COHORT, "programme_cost")


def given(name: str) -> pl.Expr:
    """Whether a row has a value in that column."""
    return pl.col(name).is_not_null()
