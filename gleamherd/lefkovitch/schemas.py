"""The results of `analyse` and `sustain`."""

from gleamherd.herd.rates import BIRTH_RATES, COHORT_RATES
from gleamherd.lefkovitch.factors import OFFTAKE_STATUSES
from gleamherd.tables.codes import ALL_COHORTS, COHORTS
from gleamherd.tables.contract import field, result
from gleamherd.tables.schemas import AGES_COLUMNS, CohortRows, HerdRows


class Growth(HerdRows):
    """The long run of each herd's females."""

    growth_rate_herd: float = result("As `run` gives it by `exact` or `ages`.", "per year", ge=-1)
    net_reproductive_rate: float = result("R0: a female's daughters in her life.", "heads", ge=0)
    generation_time_years: float = result("Time in which the herd changes R0-fold.", "years", gt=0)
    damping_ratio: float = result(
        "The factor by which a disturbance of the female structure fades. Empty by `ages`.",
        "per year",
        ge=1,
    )
    doubling_time_years: float = result("Empty unless the herd grows.", "years", ge=0)
    halving_time_years: float = result("Empty unless the herd shrinks.", "years", ge=0)
    status: str = field("As in `run`.", isin=["ok", "no_steady_state"])

    class Config:
        title = "growth"


class Structure(CohortRows):
    """Each cohort in the long run. Shares are empty where there is no steady state."""

    stable_share: float = result("Share of the herd, as `run` has it.", "fraction", ge=0, le=1)
    matrix_share: float = result(
        "The matrix's eigenvector, which leaves out the day's newborns. Empty by `ages`.",
        "fraction",
        ge=0,
        le=1,
    )
    reproductive_value: float = result(
        "An animal's worth to future growth. A female juvenile has 1, and males and "
        "fattening animals 0. By `ages` it is the mean over the cohort's ages.",
        ge=0,
    )

    class Config:
        title = "structure"


class Elasticities(HerdRows):
    """How the multiplication rate, 1 + `growth_rate_herd`, and the offtake answer to each input."""

    parameter: str = field("The input column.", isin=(*COHORT_RATES, *BIRTH_RATES, *AGES_COLUMNS))
    cohort_short: str = result("Empty for a column of the herd table.", isin=ALL_COHORTS)
    sensitivity: float = result("The rate's change for a unit of the input.")
    elasticity: float = result("The rate's change in per cent, for one per cent of the input.")
    offtake_sensitivity: float | None = result(
        "The change of the year's offtake for a unit of the input, in the new steady state and "
        "with the same herd size.",
        "heads",
    )
    offtake_elasticity: float | None = result("That change in per cent, for one per cent.")

    class Config:
        title = "elasticities"


class Matrices(HerdRows):
    """The daily matrices, if they are asked for."""

    to_cohort: str = field("The row.", isin=COHORTS)
    from_cohort: str = field("The column.", isin=COHORTS)
    value: float = result("Animals in the first tomorrow, for one in the second today.", ge=0)

    class Config:
        title = "matrices"


class OfftakeFactors(HerdRows):
    """The factor on female offtake. `cohort_level_data` is the input with it applied."""

    offtake_factor: float = result("The factor for the target, or else the nearest.", ge=0)
    growth_rate_herd: float = result("The growth that it gives.", "per year", ge=-1)
    status: str = field("Whether growth stays too low or too high.", isin=OFFTAKE_STATUSES)
    share_females_kept: float | None = result(
        "With `solve_for` `females_kept`: the share of the weaned females to keep for breeding. "
        "The factor is then 1, and `herd_level_data` has the rest as `prop_nondemo_fem_juv`.",
        "fraction",
        ge=0,
        le=1,
    )

    class Config:
        title = "offtake_factors"


class OfftakeCurves(HerdRows):
    """Growth against female offtake, at nine points for each herd."""

    offtake_factor: float = field("From 0 to past both 1 and the herd's own.", ge=0)
    growth_rate_herd: float = result("The growth that it gives.", "per year", ge=-1)
    share_females_kept: float | None = result(
        "With `solve_for` `females_kept`, this varies in place of the factor.",
        "fraction",
        ge=0,
        le=1,
    )

    class Config:
        title = "offtake_curves"
