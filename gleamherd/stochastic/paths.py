"""The replicates of some herds through the years."""

from collections.abc import Iterator

import numpy as np

from gleamherd.herd.model import Conditions, Model, Year
from gleamherd.herd.outputs import flows_of
from gleamherd.herd.rates import DAYS_A_YEAR, FEMALES, HerdRates
from gleamherd.lefkovitch.offtake import sustained_offtake
from gleamherd.lifecycle.eigen import compound
from gleamherd.projection.scenario.plan import Change, changes_of, conditions
from gleamherd.runtime.arrays import Floats, row_sums
from gleamherd.runtime.random import streams
from gleamherd.runtime.rounding import whole_parts
from gleamherd.stochastic.herds import Arrays, SimulatedHerds
from gleamherd.stochastic.options import SimulationOptions
from gleamherd.stochastic.spread import VARYING
from gleamherd.stochastic.years import Climate, Weather

# Streams from here on are for the animals, so that they do not change which years are drawn.
_ANIMAL_STREAMS, _ROUNDING_STREAMS = 2**40, 3 * 2**39
#: The further paths that an appraisal needs: the herd's worth, and the cost of added animals.
STOCK_VALUE, ADDED_COST = "stock_value", "added_cost"


class Replicates:
    """The replicates `some` of each herd, side by side. Every scenario meets the same years."""

    def __init__(self, futures: SimulatedHerds, some: range, trial: SimulationOptions) -> None:
        self._futures, self._some, self._trial = futures, some, trial
        self._herd = np.repeat(np.arange(len(futures)), len(some))
        self._lanes = self._usual = futures.settled.take(self._herd)
        #: The rates that were drawn, as ``(herds, replicates, rates)``.
        self.inputs: Arrays = {}
        if futures.doubt:
            rates, self.inputs["inputs"] = futures.doubt.drawn(some)
            # Counted animals need their cohort, even if these rates would sell them at weaning.
            lost = (rates.cohort_duration_days == 0) & (futures.counted[self._herd] > 0)
            rates = rates._replace(cohort_duration_days=rates.cohort_duration_days + lost)
            self._lanes = self._usual.settle(rates, futures.settling)
        words = streams(futures.weather, some.start, len(some))
        self._weather = Weather(words, len(self._lanes.cohorts), trial)
        self._climates: dict[bytes, Climate] = {}
        #: 1 for each herd of which some rate was asked to vary more than it can.
        self.capped = np.zeros(len(futures))
        self._budget = futures.budget and futures.budget.take(self._herd)

    def paths(self, changes: list[Change], *, costs: bool, appraised: bool = False) -> Arrays:
        """Each result as ``(herds, replicates, years + 1)``, with NaN for what does not exist.

        `size` is at a year's end, and `herd_size` at its start, with the heads that are added.
        """
        lanes, trial, found = self._lanes, self._trial, {}
        by_lane = changes_of(changes, self._herd)
        planned = [each.rates for each in conditions(lanes.rates, by_lane)]
        stock = self._start()
        females = [i for i in FEMALES if i < stock.shape[1]]

        def note(name: str, year: int, values: Floats) -> None:
            if name not in found:
                found[name] = np.full((trial.years + 1, len(stock)), np.nan)
            found[name][year] = values

        def size(stock: Floats, year: int) -> Floats:
            rates = planned[min(year, trial.years - 1)]
            return row_sums(stock if trial.whole_animals else stock + lanes.newborns(stock, rates))

        def drawn() -> Iterator[Conditions]:
            years = zip(changes, by_lane, self._weather, strict=False)
            for year, (change, own, luck) in enumerate(years, 1):
                rates, ahead = own.with_rates(lanes.rates), year > self._futures.past
                if ahead:
                    rates = self._climate(change).rates(rates, *luck, own_means=bool(self.inputs))
                rates = own.with_factors(rates)
                if ahead and trial.has_policy:
                    note("offtake_factor", year, _adapt_offtake(type(lanes), rates, trial))
                added = own.added
                if trial.whole_animals and added is not None:
                    added = whole_parts(rounding, added).astype(np.float64)
                yield Conditions(rates, added)

        fates = streams(self._futures.own, _ANIMAL_STREAMS + self._some.start, len(self._some))
        if trial.whole_animals:
            # Its own streams, since only one of two futures may have heads to add.
            first = _ROUNDING_STREAMS + self._some.start
            rounding = streams(self._futures.own, first, len(self._some))
            stock = whole_parts(rounding, np.nan_to_num(stock)) + 0 * stock  # No start stays none.
        years = (
            lanes.carry_whole(stock, drawn(), fates)
            if trial.whole_animals
            else lanes.carry(stock, drawn())
        )
        with np.errstate(over="ignore", invalid="ignore"):  # What overflows becomes null.
            note("size", 0, size(stock, 0))
            note("females", 0, row_sums(stock[:, females]))
            for number, (change, year) in enumerate(zip(by_lane, years, strict=True), 1):
                added = year.conditions.added
                note("size", number, size(year.end, number))
                note("females", number, row_sums(year.end[:, females]))
                note("offtake", number, row_sums(year.offtake))
                start = (
                    found["size"][number - 1] if added is None else size(stock + added, number - 1)
                )
                note("herd_size", number, start)
                valued = appraised and number in (self._futures.past, trial.years)
                products = self._production(change, year, stock, appraised, valued)
                for name, values in products.items():
                    note(name, number, row_sums(values))
                if costs:
                    note("programme_cost", number, change.cost(year))
                stock = year.end
        note("offtake_factor", 0, np.full(len(stock), np.nan))
        if STOCK_VALUE in found:
            found[STOCK_VALUE][0] = 0  # Only its difference counts, and the futures start alike.
        shape = len(self._futures), len(self._some), -1
        return {name: values.T.reshape(shape) for name, values in found.items()}

    def _production(
        self, change: Change, year: Year, start: Floats, appraised: bool, valued: bool
    ) -> Arrays:
        """The year's products and money by cohort."""
        if self._budget is None:
            return {}
        budget = self._budget.scaled(change.production_factors)
        flows, added = flows_of(self._lanes, year, start), year.conditions.added
        weights = budget.weights(flows)
        found = budget.results(flows, weights)
        if appraised and budget.prices_animals:
            found[ADDED_COST] = budget.purchases(0 * start if added is None else added, weights)
            if valued:
                found[STOCK_VALUE] = budget.worth(year.end, weights)
        return found

    def _start(self) -> Floats:
        """The count, or else the steady state: that of the tables, if drawn rates have none."""
        own, usual = (
            each.state.share if self._trial.whole_animals else each.state.stock
            for each in (self._lanes, self._usual)
        )
        steady = self._lanes.rates.herd_size_total[:, None] * np.where(np.isnan(own), usual, own)
        counted = self._futures.counted[self._herd]
        return np.where(np.isnan(counted), steady, counted)

    def _climate(self, change: Change) -> Climate:
        """A rate that the scenario sets varies as it would if the tables had it."""
        rates = change.with_rates(self._futures.settled.rates)
        key = b"".join(getattr(rates, name).tobytes() for name in VARYING)
        if key not in self._climates:
            spread = self._futures.variation.spread(rates, self._trial.cv)
            self.capped = np.maximum(self.capped, spread.capped.max(axis=1))
            for old in list(self._climates)[1:]:  # The first is likely to come back.
                del self._climates[old]
            self._climates[key] = Climate(spread, self._trial)
        return self._climates[key]


def _adapt_offtake(model: type[Model], rates: HerdRates, trial: SimulationOptions) -> Floats:
    """Change the female offtake of the years whose λ is outside the limits; give the factors."""
    yearly = 1 + compound(model.daily_growth(rates.females()), DAYS_A_YEAR)
    outside = (yearly < (trial.lambda_low or 0)) | (yearly >= (trial.lambda_high or np.inf))
    factors, acting = np.full(len(yearly), np.nan), np.flatnonzero(outside)
    if len(acting):
        found = sustained_offtake(model, rates.take(acting), trial.target_growth)
        rates.offtake_rate[acting], factors[acting] = found.offtake_rate, found.factor
    return factors
