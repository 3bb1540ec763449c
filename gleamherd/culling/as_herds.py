"""A taxon under a strategy, as the two herd tables."""

import numpy as np
import polars as pl

from gleamherd.culling.ages import read_age_classes
from gleamherd.culling.cases import Cases, Names, gather_curves, read_taxa
from gleamherd.culling.conventions import hazards_of, life_cycles
from gleamherd.culling.draws import BIRTHS_A_YEAR, Draws
from gleamherd.culling.options import FEMALE_OFFTAKE_SHARE, check_female_share
from gleamherd.culling.schemas import STAGES
from gleamherd.errors import check_number
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.lefkovitch.classes.cycle import SexHazards
from gleamherd.lefkovitch.factors import HIGHEST_SCALED_OFFTAKE
from gleamherd.lifecycle.eigen import stable_state
from gleamherd.lifecycle.hazards import competing_risks, exposure
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.tables.building import labelled
from gleamherd.tables.codes import COHORTS
from gleamherd.tables.options import ReadOptions
from gleamherd.tables.read.opening import TableLike

_LONGEST_COHORT = 8000


def culling_herds(
    taxa: Names = None,
    strategies: Names = None,
    *,
    curves: TableLike | None = None,
    mortality: TableLike | None = None,
    litter_size: TableLike | None = None,
    age_classes: TableLike | None = None,
    female_offtake_share: float = FEMALE_OFFTAKE_SHARE,
    herd_size: float = 150,
    read_options: ReadOptions | None = None,
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The cohort table and the herd table of each taxon under each strategy.

    They have the base rates, by the monthly convention. `compare_culling` has the same arguments,
    and gives these tables too, for mandibles as well.
    """
    check_female_share(female_offtake_share)
    check_number("herd_size", herd_size, ge=1, le=1e15)
    ages = read_age_classes(age_classes, read_options)
    cases = Cases(
        ages,
        read_taxa(mortality, litter_size, taxa, ages, read_options),
        gather_curves(curves, {}, strategies, ages, read_options),
    )
    return herd_tables_of(cases, female_offtake_share, herd_size)


def herd_tables_of(
    cases: Cases, female_share: float, herd_size: float
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each stage's classes become one cohort, with their mean hazards."""
    ages, taxa = cases.ages, [taxon for taxon in cases.taxa.values() for _ in cases.curves]
    female, male = np.array([taxon.mortality for taxon in taxa]).swapaxes(0, 1)[:, :, None]
    litters = np.array([taxon.litter_mean for taxon in taxa])
    base = Draws(np.zeros_like(female), litters[:, None, None] * ages.breeds, female, male)
    hazards = hazards_of(base, cases.alive, ages.months, "monthly", female_share)
    log_growth = np.log1p(stable_state(life_cycles(hazards)).growth)
    # The last class is open, so adults stay as long as a cohort may.
    spare = _LONGEST_COHORT * 12 / DAYS_A_YEAR - ages.months[ages.breeds].sum()
    months = np.append(ages.months[:-1], ages.months[-1] + max(spare, 0))
    members = ages.stage[:, None] == np.arange(len(STAGES))
    days = np.minimum(np.round(np.tile(months @ members, 2) * DAYS_A_YEAR / 12), _LONGEST_COHORT)

    def over_period(kind: str) -> Floats:
        means = []
        for sex in hazards.females, hazards.males:
            weights = _weights(sex, months, ages.breeds, log_growth)
            means.append((getattr(sex, kind) * weights) @ members / (weights @ members))
        return np.asarray(np.hstack(means) * np.minimum(days, DAYS_A_YEAR) * 12 / DAYS_A_YEAR)

    death = over_period("death")
    rates = {
        "offtake_rate": competing_risks(death, over_period("offtake")).offtake + 0.0,
        "death_rate": -np.expm1(-death),
    }
    rates = {name: np.minimum(each, HIGHEST_SCALED_OFFTAKE) for name, each in rates.items()}
    herds = cases.labels.select(pl.format("{} {}", "taxon", "strategy").alias("herd_id"), pl.all())
    cohorts = pl.DataFrame({"cohort_short": COHORTS, "cohort_duration_days": days.astype(np.int64)})
    return (
        labelled(rates, herds.select("herd_id"), cohorts),
        herds.with_columns(
            parturition_rate=BIRTHS_A_YEAR,
            litter_size=pl.Series(litters),
            birth_fraction_female=0.5,
            herd_size_total=max(float(herd_size), 1.0),
        ),
    )


def _weights(sex: SexHazards, months: Floats, adult: Bools, log_growth: Floats) -> Floats:
    """The young count by time, which keeps their survival; adults by their stable numbers."""
    total = (sex.death + sex.offtake + log_growth[:, None]) * months * adult
    return np.asarray(months * np.exp(total - np.cumsum(total, axis=1)) * exposure(total))
