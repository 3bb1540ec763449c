"""The inputs and the results of `culling`."""

from typing import Any

from gleamherd.lefkovitch.classes.schemas import SEXES
from gleamherd.lefkovitch.options import MAX_YEARS
from gleamherd.tables.contract import field, result
from gleamherd.tables.input_model import InputModel
from gleamherd.tables.schemas import Coerced

STAGES = ("juvenile", "sub-adult", "adult")


class _Taxon(Coerced):
    taxon: str = field("Such as goat.")


class _Strategy(Coerced):
    strategy_: str = field("A kill-off pattern's name, or a site's.", alias="strategy")


class _AgeClass(Coerced):
    age_class: str = field("Such as Payne's A to I.")


class _Case(_Strategy, _Taxon):
    pass


class _CaseYear(_Case):
    year: int = field("From 1.", whole=True, ge=1, le=MAX_YEARS)


class AgeClassTable(InputModel, _AgeClass):
    """The age classes, from young to old."""

    _key = ("age_class",)

    length_months: int = field(
        "The last class is open, and its length only nominal.", "months", whole=True, ge=1, le=240
    )
    stage: str = field("Adults breed.", isin=STAGES)

    class Config:
        title = "age class table"


class CurveRows(InputModel, _AgeClass, _Strategy):
    """Curves with a row for each class, as the `survivorship` table has them."""

    _key = "strategy", "age_class"

    survivorship: float = field("Alive at the class's end.", "per cent", ge=0, le=100)

    class Config:
        title = "curve rows"


class MortalityTable(InputModel, _AgeClass, _Taxon):
    """Natural mortality of each taxon, sex and age class."""

    _key = "taxon", "sex", "age_class"

    sex: str = field("Female or male.", isin=SEXES)
    mortality: float = field(
        "In a year, or in the class if that is shorter.", "fraction", percent=True, ge=0, lt=1
    )

    class Config:
        title = "mortality table"


class LitterTable(InputModel, _Taxon):
    """Each taxon's litter size."""

    _key = ("taxon",)

    mean: float = field("Young in a birth.", "heads", ge=0.01, le=25)
    sd: float = field("Its standard deviation.", "heads", ge=0, le=25)

    class Config:
        title = "litter size table"


class RateTable(InputModel, _AgeClass, _CaseYear):
    """The drawn rates. `culling` writes this table, and replays it."""

    _key = "taxon", "strategy", "year", "age_class"

    parturition_rate: float = field("The study's reproduction rate.", "per year", ge=0, le=1000)
    litter_size: float = field("0 in a class that does not breed.", "heads", ge=0, le=1000)
    female_mortality: float = field("A draw may exceed 1.", "fraction", percent=True, ge=0, le=10)
    male_mortality: float = field("Likewise.", "fraction", percent=True, ge=0, le=10)

    class Config:
        title = "culling rates"


def _limit(end: str, unit: str) -> Any:
    return result(f"The {end} 95% bootstrap limit.", unit, ge=0)


def _lambda(description: str) -> Any:
    return result(description, "per year", alias="lambda", ge=0)


class Summary(_Case):
    """The means over the years."""

    lambda_: float = _lambda("The multiplication rate.")
    lambda_low: float = _limit("lower", "per year")
    lambda_high: float = _limit("upper", "per year")
    female_share: float = result("In the stable structure.", "fraction", ge=0)
    female_share_low: float = _limit("lower", "fraction")
    female_share_high: float = _limit("upper", "fraction")
    final_size: float = result("The herd after the last year.", "heads", ge=0)
    adjusted_final_size: float = result("The same with the adjustment.", "heads", ge=0)

    class Config:
        title = "culling summary"


class Years(_CaseYear):
    """Each year, without and with the adjustment of female offtake."""

    lambda_: float = _lambda("The dominant root of the year's matrix.")
    female_share: float = result("Empty if the year has no steady state.", "fraction", ge=0)
    phi: float = result("The factor on female offtake for λ = 1, or the nearer end.", ge=0, le=5)
    size_start: float = result("The herd at the year's start.", "heads", ge=0)
    size_end: float = result("At its end.", "heads", ge=0)
    adjusted: bool = field("Whether λ is outside the thresholds, so that φ is applied.")
    adjusted_size_start: float = result("With the adjustment.", "heads", ge=0)
    adjusted_size_end: float = result("Likewise.", "heads", ge=0)

    class Config:
        title = "culling years"


class Variance(_Case):
    """Whether the adjustment changes the spread of the yearly multiplication rate m."""

    levene_f: float = result("Levene's statistic, about the median.", ge=0)
    levene_p: float = result("Its p-value.", ge=0, le=1)
    variance: float = result("Of m.", ge=0)
    adjusted_variance: float = result("Of m with the adjustment.", ge=0)

    class Config:
        title = "culling variance"


class Structure(_AgeClass, _Case):
    """The stable structure."""

    sex: str = field("Female or male.", isin=SEXES)
    first_heads: float = result("The herd that the projection starts from.", "heads", ge=0)
    mean_share: float = result("The mean over the years.", "fraction", ge=0)

    class Config:
        title = "culling structure"


class Replicates(_CaseYear):
    """The projection again with new draws, without the adjustment."""

    replicate: int = field("From 1.", ge=1)
    lambda_: float = _lambda("As in `years`.")
    size_start: float = result("The herd at the year's start.", "heads", ge=0)
    size_end: float = result("At its end.", "heads", ge=0)

    class Config:
        title = "culling replicates"


class _Managed(_Case):
    with_adjustment: bool = field("Which of the two projections.")


class Production(_Managed):
    """Means over the years."""

    mean_size: float = result("Of each year's start and end.", "heads", ge=0)
    deaths_heads: float = result("Natural deaths.", "heads a year", ge=0)
    offtake_heads: float = result("Animals taken.", "heads a year", ge=0)
    production_heads: float = result("Offtake plus stock change.", "heads a year")
    offtake_per_head: float = result("Offtake / mean size.", "per year", ge=0)
    production_per_head: float = result("Production / mean size.", "per year")

    class Config:
        title = "culling production"


class Multiplication(_CaseYear, _Managed):
    """The herd's change in each year."""

    m: float = result("End / start.", "per year", ge=0)
    m_average: float = result("Its trailing average, from the tenth year.", "per year", ge=0)
    turn: str = result("Where that average turns.", isin=["peak", "valley"])

    class Config:
        title = "culling multiplication"


class Overall(Coerced):
    """One row on all strategies that cull."""

    threshold_low: float = result("Offtake is adjusted where λ is below this.", "per year", ge=0)
    threshold_high: float = result("And where it is this or more.", "per year", ge=0)
    pearson_r: float = result("Of mean λ and mean female share.", ge=-1, le=1)

    class Config:
        title = "culling overall"


class Survivorship(_AgeClass, _Strategy):
    """The curves. Limits and mandibles are empty for a curve that was given as such."""

    age_years: float = result("The end of the class.", "years", gt=0)
    survivorship: float = result("Alive at that age.", "per cent", ge=0, le=100)
    survivorship_low: float = _limit("lower", "per cent")
    survivorship_high: float = _limit("upper", "per cent")
    mandibles: float = result("In the class; one of several classes is shared among them.", ge=0)

    class Config:
        title = "culling survivorship"


class Density(_AgeClass, _Strategy):
    """The kill-off profile. Of Payne's classes, E is pooled with F and H with I."""

    from_years: float = result("The start of the class.", "years", ge=0)
    to_years: float = result("Its end.", "years", gt=0)
    share: float = result("Of the deaths, before any correction.", "fraction", ge=0)
    density: float = result("That share / the class's length.", "per year", ge=0)

    class Config:
        title = "culling density"
