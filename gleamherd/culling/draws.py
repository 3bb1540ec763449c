"""Each year's rates, drawn as the study draws them, or read back from a table."""

from typing import NamedTuple

import numpy as np
import polars as pl

from gleamherd.culling.ages import rows_by_class
from gleamherd.culling.cases import Cases, Taxon
from gleamherd.runtime.arrays import Bools, Floats
from gleamherd.runtime.random import keys_of
from gleamherd.tables.building import crossed, labelled
from gleamherd.tables.read.whole import Table

#: A birth every 300 days.
BIRTHS_A_YEAR = 365 / 300


class Draws(NamedTuple):
    """Each is ``(cases, years, classes)``."""

    parturition_rate: Floats
    litter_size: Floats
    female_mortality: Floats
    male_mortality: Floats


def draw_rates(cases: Cases, years: int, seed: int, replicate: int) -> Draws:
    """A taxon's strategies share their years. No case's draws depend on which others are run."""
    breeds, drawn = cases.ages.breeds, []

    def deviates(*names: str) -> Floats:
        random = np.random.default_rng(keys_of(seed, [replicate, *names]))
        return random.standard_normal((years, 3, len(breeds)))

    for name, taxon in cases.taxa.items():
        own = np.stack([deviates(name, strategy) for strategy in cases.curves])
        drawn.append(_draw_taxon(taxon, breeds, deviates(name), own))
    return Draws(*(np.concatenate(each) for each in zip(*drawn, strict=True)))


def replayed_rates(table: Table, cases: Cases, years: int) -> Draws:
    """The first `years` of a `RateTable`."""
    rows = rows_by_class(table, crossed(cases.labels, year_labels(years)), cases.ages)
    shape = -1, years, len(cases.ages.names)
    return Draws(*(rows[name].to_numpy().reshape(shape) for name in Draws._fields))


def rate_table(draws: Draws, cases: Cases) -> pl.DataFrame:
    """The draws as a `RateTable`."""
    years, classes = year_labels(draws.litter_size.shape[1]), {"age_class": cases.ages.names}
    return labelled(draws._asdict(), cases.labels, years, pl.DataFrame(classes))


def year_labels(years: int) -> pl.DataFrame:
    """A column of the years from 1."""
    return pl.DataFrame({"year": range(1, years + 1)})


def _draw_taxon(taxon: Taxon, breeds: Bools, shared: Floats, own: Floats) -> Draws:
    """Deviates are ``(..., years, 3, classes)``: for females, for males and for litters."""
    young = ~breeds
    litters = np.sort(np.abs(taxon.litter_mean + taxon.litter_sd * shared[:, 2, breeds]))
    early = _like(taxon.mortality[:, young], shared[:, :2, young])
    late = _like(taxon.mortality[:, breeds], shared[:, :2, breeds])

    mortality = np.empty_like(own[:, :, :2])
    mortality[..., young] = _like(early, own[:, :, :2, young])[..., ::-1]
    mortality[..., breeds] = late
    parturition, litter = np.zeros((2, *own[:, :, 2].shape))
    parturition[..., breeds] = litters.mean(axis=-1, keepdims=True) * BIRTHS_A_YEAR
    ranks = np.arange(breeds.sum())
    peak_in_mid_life = np.concatenate([ranks[::2], ranks[1::2][::-1]])
    litter[..., breeds] = _like(litters, own[:, :, 2, breeds])[..., peak_in_mid_life]
    return Draws(parturition, litter, mortality[:, :, 0], mortality[:, :, 1])


def _like(values: Floats, deviates: Floats) -> Floats:
    """Rising positive draws with the mean and the sample spread of `values`, on the last axis."""
    sd = values.std(axis=-1, keepdims=True, ddof=min(1, values.shape[-1] - 1))
    return np.sort(np.abs(values.mean(axis=-1, keepdims=True) + sd * deviates))
