"""The replicates of some herds through the years."""

from collections import defaultdict

import numpy as np

from gleamherd.herd.model import Model
from gleamherd.herd.rates import DAYS_A_YEAR, FEMALES, HerdRates
from gleamherd.lefkovitch.offtake import sustained_offtake
from gleamherd.lifecycle.eigen import compound
from gleamherd.projection.drift.paths import UNEXPLAINED, Drift
from gleamherd.projection.scenario.plan import Change, changes_of, planned_rates
from gleamherd.projection.years import RateRule, run_years
from gleamherd.runtime.arrays import Floats, dense, nan_where, row_sums
from gleamherd.runtime.random import streams
from gleamherd.runtime.rounding import whole_parts
from gleamherd.stochastic.drifting import DRIFTED
from gleamherd.stochastic.herds import Arrays, SimulatedHerds
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.spread import VARYING
from gleamherd.stochastic.years import Climate, weather

# Streams from here on are for the animals, so that they do not change which years are drawn.
_ANIMAL_STREAMS, _ROUNDING_STREAMS = 2**40, 3 * 2**39
#: The further paths that an appraisal needs: the herd's worth, and the cost of added animals.
STOCK_VALUE, ADDED_COST = "stock_value", "added_cost"


class Replicates:
    """The replicates `some` of each herd, side by side. Every scenario meets the same years."""

    def __init__(self, herds: SimulatedHerds, some: range) -> None:
        self._herds, self._some, self._options = herds, some, herds.options
        self._herd = np.repeat(np.arange(len(herds)), len(some))
        self._lanes = self._usual = herds.settled.take(self._herd)
        #: The rates that were drawn, as ``(herds, replicates, rates)``.
        self.inputs: Arrays = {}
        if herds.uncertainty:
            rates, self.inputs["inputs"] = herds.uncertainty.drawn(some)
            # Counted animals need their cohort, even if these rates would sell them at weaning.
            lost = (rates.cohort_duration_days == 0) & (herds.counted[self._herd] > 0)
            rates = rates._replace(cohort_duration_days=rates.cohort_duration_days + lost)
            self._lanes = self._usual.settle(rates, herds.options)
        self._climates: dict[bytes, Climate] = {}
        #: 1 for each herd of which some rate was asked to vary more than it can.
        self.capped = np.zeros(len(herds))
        self._budget = herds.budget and herds.budget.take(self._herd)
        self._drift = herds.drift_of(some)
        #: `DRIFTED` as ``(herds, replicates, 1)``, if there is drift.
        self.drifted: Arrays = {}
        if self._drift:
            factors = self._drift.after_the_statistics()
            self.drifted[DRIFTED] = factors.reshape(len(herds), len(some), 1)

    @np.errstate(over="ignore", invalid="ignore")  # What overflows becomes null.
    def paths(self, changes: list[Change], *, costs: bool, appraised: bool = False) -> Arrays:
        """Each result as ``(herds, replicates, years + 1)``, with NaN for what does not exist.

        `size` is at a year's end, and `herd_size` at its start, with the heads that are added.
        """
        lanes, options, past, some = self._lanes, self._options, self._options.past, self._some
        start, by_lane, fates = self._start(), changes_of(changes, self._herd), None
        if drift := self._drift:
            by_lane = drift.with_added(by_lane)
        if options.whole_animals:
            drift = drift and self._without_past_luck(drift, start, by_lane)
            fates = streams(self._herds.own, _ANIMAL_STREAMS + some.start, len(some))
            # Its own streams, since only one of two futures may have heads to add.
            rounding = streams(self._herds.own, _ROUNDING_STREAMS + some.start, len(some))
            start = nan_where(~np.isfinite(start), whole_parts(rounding, np.nan_to_num(start)))
            by_lane = [
                Change(in_force, None if added is None else dense(whole_parts(rounding, added)))
                for in_force, added in by_lane
            ]
        planned = planned_rates(lanes.rates, by_lane)
        females = [i for i in FEMALES if i < start.shape[1]]
        found: Arrays = defaultdict(lambda: np.full((options.years + 1, len(start)), np.nan))

        def size(heads: Floats, year: int) -> Floats:
            if not options.whole_animals:
                heads = heads + lanes.newborns(heads, planned[min(year, options.years - 1)])
            return row_sums(heads)

        found["size"][0], found["females"][0] = size(start, 0), row_sums(start[:, females])
        policy = _offtake_policy(type(lanes), options, past, found["offtake_factor"])
        rules = self._weather(changes, by_lane), policy
        years = run_years(lanes, start, by_lane, self._budget, rules, fates=fates, drift=drift)
        for number, year in enumerate(years, 1):
            found["size"][number] = size(year.end, number)
            found["herd_size"][number] = found["size"][number - 1]
            if by_lane[number - 1].added is not None:
                found["herd_size"][number] = size(year.start + year.added, number - 1)
            summed = dict(year.products, females=year.end[:, females], offtake=year.flows.offtake)
            if year.unexplained is not None:
                summed[UNEXPLAINED] = year.unexplained
            if appraised and year.budget and year.budget.prices_animals:
                summed[ADDED_COST] = year.budget.purchases(year.added, year.weights)
                found[STOCK_VALUE][0] = 0  # Only its difference counts, and futures start alike.
                if number in (past, options.years):
                    summed[STOCK_VALUE] = year.budget.worth(year.end, year.weights)
            for name, values in summed.items():
                found[name][number] = row_sums(values)
            if costs:
                found["programme_cost"][number] = by_lane[number - 1].cost(year.flows)
        shape = len(self._herds), len(some), -1
        return {name: values.T.reshape(shape) for name, values in found.items()}

    def _without_past_luck(self, drift: Drift, start: Floats, changes: list[Change]) -> Drift:
        """The statistics have shown what became of the herds, so chance must not change that."""
        past = changes[: max(int(drift.known.sum(axis=1).max()), 1)]
        years = run_years(self._lanes, start, past, drift=drift)
        return drift.held_to(np.column_stack([row_sums(year.start) for year in years]))

    def _weather(self, changes: list[Change], by_lane: list[Change]) -> RateRule:
        """Draws each year's rates around those that the scenario sets, before its factors."""
        words = streams(self._herds.weather, self._some.start, len(self._some))
        years = weather(words, len(self._lanes.cohorts), self._options)

        def rule(number: int, heads: Floats, rates: HerdRates) -> HerdRates:
            luck, change = next(years), by_lane[number - 1]
            if number <= self._options.past:
                return rates
            climate, own_means = self._climate(changes[number - 1]), bool(self.inputs)
            drawn = climate.rates(change.with_rates(self._lanes.rates), *luck, own_means=own_means)
            return change.with_factors(drawn)

        return rule

    def _start(self) -> Floats:
        """The count, or else the steady state: that of the tables, if drawn rates have none."""
        own, usual = (
            each.state.share if self._options.whole_animals else each.state.stock
            for each in (self._lanes, self._usual)
        )
        steady = self._lanes.rates.herd_size_total[:, None] * np.where(np.isnan(own), usual, own)
        steady = self._drift.start(steady) if self._drift else steady
        counted = self._herds.counted[self._herd]
        return np.where(np.isnan(counted), steady, counted)

    def _climate(self, change: Change) -> Climate:
        """A rate that the scenario sets varies as it would if the tables had it."""
        rates = change.with_rates(self._herds.settled.rates)
        key = b"".join(getattr(rates, name).tobytes() for name in VARYING)
        if key not in self._climates:
            spread = self._herds.variation.spread(rates, self._options.cv)
            self.capped = np.maximum(self.capped, spread.capped.max(axis=1))
            for old in list(self._climates)[1:]:  # The first is likely to come back.
                del self._climates[old]
            self._climates[key] = Climate(spread, self._options)
        return self._climates[key]


def _offtake_policy(
    model: type[Model], options: SimulationOptions, past: int, factors: Floats
) -> RateRule:
    """Adapts female offtake where a year's λ is outside the limits, and notes the `factors`."""

    def rule(number: int, heads: Floats, rates: HerdRates) -> HerdRates:
        if number <= past or not options.has_policy:
            return rates
        yearly = 1 + compound(model.daily_growth(rates.females()), DAYS_A_YEAR)
        outside = (yearly < (options.lambda_low or 0)) | (yearly >= (options.lambda_high or np.inf))
        offtake, acting = rates.offtake_rate.copy(), np.flatnonzero(outside)
        if len(acting):
            found = sustained_offtake(model, rates.take(acting), options.target_growth)
            offtake[acting], factors[number, acting] = found.offtake_rate, found.factor
        return rates._replace(offtake_rate=offtake)

    return rule
