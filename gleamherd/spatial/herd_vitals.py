"""A herd's rates for a year and for its periods, from its daily life cycle."""

from dataclasses import replace

import numpy as np

from gleamherd.errors import InputError
from gleamherd.herd.rates import DAYS_A_YEAR
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.runtime.arrays import Floats, Ints, dense
from gleamherd.spatial.vitals import DEAD, TAKEN, Periods


def yearly_rates(cycle: LifeCycle) -> tuple[Floats, Floats]:
    """The fates of the animals that start the year, and those of their descendants and imports."""
    survival = _after(_without_births(_without_imports(cycle)), DAYS_A_YEAR)
    with np.errstate(all="ignore"):
        fecundity = np.maximum(_after(cycle, DAYS_A_YEAR) - survival, 0)
    if not (fecundity < 1e6).all():
        raise InputError("A herd grows more than a million-fold in a year. Check its rates.")
    return survival, fecundity


def period_rates(cycle: LifeCycle, litter_size: Floats) -> Periods:
    """The same for a period, with the imports apart, since they do not come in litters."""
    closed, count = _without_imports(cycle), _periods_a_year(litter_size)
    days, longer = np.divmod(DAYS_A_YEAR, count)
    own, with_young, whole = (
        np.stack([_after(each, days), _after(each, days + 1)], axis=1)
        for each in (_without_births(closed), closed, cycle)
    )
    importing = cycle.offtake.min(axis=1)[:, None, None, None] < 0
    bought = np.where(importing, np.maximum(whole - with_young, 0), 0.0)
    counts = np.column_stack([count - longer, longer])
    return Periods(counts, own, np.maximum(with_young - own, 0), bought, dense(litter_size))


def _periods_a_year(litter_size: Floats) -> Ints:
    """From months down to five days: a litter shares its birthday, which a long period hides.

    By months, pigs with litters of 13.5 would have only 78% of the daily model's spread.
    """
    return np.asarray(np.clip(np.ceil(6 * litter_size), 12, 73), np.int64)


def _without_imports(cycle: LifeCycle) -> LifeCycle:
    return replace(
        cycle,
        death=np.minimum(cycle.death, 1),
        survival=np.minimum(cycle.survival, np.maximum(1 - cycle.death, 0)),
    )


def _without_births(cycle: LifeCycle) -> LifeCycle:
    return replace(cycle, fecundity=np.zeros_like(cycle.fecundity))


def _after(cycle: LifeCycle, days: Ints | int) -> Floats:
    """``(herds, 8, 6)``: where so many days take the line of one animal."""
    daily = np.zeros((len(cycle.death), DEAD + 1, DEAD + 1))
    daily[:, :TAKEN, :TAKEN], daily[:, TAKEN:, TAKEN:] = cycle.matrix(), np.eye(2)
    losses = np.maximum(cycle.offtake, 0), cycle.death
    at_birth = np.maximum(cycle.newborn_offtake, 0), cycle.newborn_death
    for row, older, newborn in zip((TAKEN, DEAD), losses, at_birth, strict=True):
        daily[:, row, :TAKEN] = older
        daily[:, row, : cycle.females] += np.vecmat(newborn, cycle.fecundity)
    daily[:, TAKEN, cycle.last_classes] += cycle.move[:, cycle.last_classes]
    for each in np.unique(days):
        some = np.broadcast_to(days == each, len(daily))
        daily[some] = np.linalg.matrix_power(daily[some], int(each))
    return dense(daily[:, :, :TAKEN])
