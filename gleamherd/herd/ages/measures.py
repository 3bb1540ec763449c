"""The long run by true ages: R0, generation time, reproductive values and slopes."""

import numpy as np

from gleamherd.herd.ages.daily import Daily
from gleamherd.herd.ages.steady_state import Root, replacement, solve
from gleamherd.herd.model import LongRun
from gleamherd.herd.rates import DAYS_A_YEAR, FA, FJ, FS, HerdRates
from gleamherd.herd.slopes import (
    Hazards,
    Passage,
    by_input,
    offtake_and_slopes,
    sum_slopes,
    weighted,
)
from gleamherd.lifecycle.hazards import exposure, exposure_decline
from gleamherd.runtime.arrays import Floats

_BREEDING = [FJ, FS, FA]


def long_run(rates: HerdRates) -> LongRun:
    """Each herd's measures. There is no matrix, and so no damping ratio."""
    daily = Daily.of(rates)
    root, hazards = solve(daily), Hazards(daily.death, daily.offtake)
    nothing = np.full(root.share.shape, np.nan)
    adults = np.zeros_like(nothing)
    adults[:, FA] = 1
    with np.errstate(all="ignore"):  # What has no finite value becomes null.
        passage, females = _passage(daily, root), _of_breeding_females(daily, root)
        # The root is where the adult females' heads are just those that they came from.
        held = sum_slopes(females, rates, adults, sold=0.0)
        growth = {
            name: (slope.T * (-DAYS_A_YEAR / held.growth)).T
            for name, slope in by_input(held, rates, hazards).items()
        }
        loss = -DAYS_A_YEAR * root.rate
        span = DAYS_A_YEAR * np.stack([exposure(loss), exposure_decline(loss)])
        return LongRun(
            np.expm1(root.rate),
            *_generations(daily, root),
            nothing[:, 0],
            root.share,
            nothing,
            _reproductive_values(daily, females, held.entry),
            growth,
            *offtake_and_slopes(passage, rates, hazards, span, growth),
        )


def _passage(daily: Daily, root: Root) -> Passage:
    days, decay, closed = daily.duration, root.decay, daily.duration < np.inf
    stay = np.where(closed, days * exposure(decay * days), np.where(decay > 0, 1 / decay, np.inf))
    age = np.where(closed, days * exposure_decline(decay * days), 1 / decay)
    by_days = np.where(closed, 1 / (days * exposure(-decay * days)), 0)
    return Passage(
        heads=root.share,
        log_heads_slopes=np.stack([-age, by_days, -age]),
        leaving=root.leaving,
        log_leaving_slopes=np.stack([-days, -decay, -days]),
        stay=stay,
        through=np.where(closed, np.exp(-decay * days), 0),
        exposed=np.ones_like(days),
        exposed_slope=np.zeros_like(days),
    )


def _of_breeding_females(daily: Daily, root: Root) -> Passage:
    """For each adult female. Growth has its slopes even where the males have no steady state."""
    passage = _passage(daily, root)
    entries, leaving = np.zeros_like(root.share), np.zeros_like(root.share)
    arriving = daily.births[:, 0]
    for i in _BREEDING:
        entries[:, i] = arriving + daily.purchase[:, i]
        leaving[:, i] = weighted(entries[:, i], passage.through[:, i])
        arriving = leaving[:, i] * (1 - daily.fattened[:, 0] * (i == FJ))
    return passage._replace(heads=weighted(entries, passage.stay), leaving=leaving)


def _generations(daily: Daily, root: Root) -> tuple[Floats, Floats]:
    """R0, and the time in which the herd changes by that factor."""
    log_r0 = replacement(daily, np.zeros_like(root.rate))[0]
    # ln R0 is the integral of the fall from 0 to r, and near 0 the quotient would lose its digits.
    time = np.where(np.abs(log_r0) < 1e-4, replacement(daily, root.rate / 2)[1], log_r0 / root.rate)
    entering = ~np.isnan(root.decay[:, FA])
    return np.where(entering, np.exp(log_r0), 0), np.where(entering, time, np.nan)


def _reproductive_values(daily: Daily, females: Passage, on_entry: Floats) -> Floats:
    """The mean over each cohort's ages of the adult days to come, discounted at the growth rate."""
    values = weighted(on_entry, daily.duration / females.stay)
    values[:, FA] = -females.log_heads_slopes[0, :, FA]
    # Where no juvenile is kept for breeding, the sub-adults set the unit.
    unit = np.where(values[:, FJ] > 0, values[:, FJ], values[:, FS])
    return values / unit[:, None]
