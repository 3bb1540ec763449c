"""Weights, products and money of each cohort, from its flows in heads.

Weights and products follow FAO's GLEAM, and feed and money the herd budget of Lesnoff (2013). A
result is left out if the tables lack a column for it, and is NaN where they lack a cell.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gleamherd.production.facts import AT_SLAUGHTER, AVERAGE, FULL_STAY, INITIAL, MATURE, Facts
from gleamherd.runtime.arrays import Floats, Ints, ratio
from gleamherd.tables.codes import ALL_COHORTS

LIVE_WEIGHT, CARCASS = "meat_production_live_weight_cohort", "meat_production_carcass_weight_cohort"
MILK, FIBRE, FEED = "milk_production_mass_cohort", "fibre_production_cohort", "feed_dry_matter"
_MEAT, _FPCM = "meat_production_bone_free_meat_cohort", "milk_production_fpcm_cohort"
#: Each of these results is another one times a column.
SHARES = {
    CARCASS: (LIVE_WEIGHT, "carcass_dressing_fraction"),
    _MEAT: (CARCASS, "bone_free_meat_fraction"),
    "meat_production_protein_cohort": (_MEAT, "meat_protein_fraction"),
    "milk_production_protein_cohort": (MILK, "milk_protein_fraction"),
}
#: The energy that each part gives the milk.
MILK_ENERGY = {"fat": 0.0929, "protein": 0.0547, "lactose": 0.0395}
PRICES = {MILK: "price_milk", FIBRE: "price_fibre", FEED: "price_feed"}
_DAYS_A_YEAR = 365
Results = dict[str, Floats]


class Flows(NamedTuple):
    """Heads by cohort over so many `days`. Without `bought` and `change` there is no budget."""

    days: float
    mean_stock: Floats
    offtake: Floats
    bought: Floats | None = None
    change: Floats | None = None


def weights(facts: Facts, offtake_rate: Floats, duration: Floats) -> Results:
    """Each cohort's weights."""
    found = {
        name: facts.given[name]
        for name in (MATURE, INITIAL, FULL_STAY, AT_SLAUGHTER)
        if name in facts
    }
    if INITIAL in facts and FULL_STAY in facts:
        final = _final_weight(facts, offtake_rate)
        found |= {
            AVERAGE: (found[INITIAL] + final) / 2,
            "live_weight_cohort_final": final,
            "daily_weight_gain": ratio(found[FULL_STAY] - found[INITIAL], duration, otherwise=0),
        }
    return found


@dataclass(frozen=True)
class Ledger:
    """Works out the products of some herds, and notes the columns whose empty cells were needed."""

    facts: Facts
    needed: set[str] = field(default_factory=set)

    def take(self, herds: slice | Ints) -> "Ledger":
        """For some of the herds. Its notes are this one's too."""
        return Ledger(self.facts.take(herds), self.needed)

    def results(self, flows: Flows, offtake_rate: Floats | None) -> Results:
        """The products, and the budget if there are prices."""
        facts = self.facts
        average = facts.given.get(AVERAGE)
        if average is None and offtake_rate is not None and INITIAL in facts and FULL_STAY in facts:
            average = (facts.given[INITIAL] + _final_weight(facts, offtake_rate)) / 2
        found = self._products(flows, average)
        if flows.bought is not None:
            found |= self._budget(flows, found, average)
        if np.isnan(flows.mean_stock).any():  # A herd with no heads to tell of has no zeros either.
            found = {name: values + 0 * flows.mean_stock for name, values in found.items()}
        return found

    def _products(self, flows: Flows, average: Floats | None) -> Results:
        facts, found = self.facts, {}
        codes = np.array(ALL_COHORTS[: flows.offtake.shape[1]])
        head_days = flows.mean_stock * flows.days
        if AT_SLAUGHTER in facts:
            found[LIVE_WEIGHT] = self._times(np.maximum(flows.offtake, 0), AT_SLAUGHTER)
        if "milk_yield_day" in facts and "lactating_females_fraction" in facts:
            in_milk = self._times(head_days * (codes == "FA") * facts.milked, "milk_yield_day")
            found[MILK] = self._times(in_milk, "lactating_females_fraction")
        for name, (whole, column) in SHARES.items():
            if whole in found and column in facts:
                found[name] = self._times(found[whole], column)
        if MILK in found and all(f"milk_{part}_fraction" in facts for part in MILK_ENERGY):
            own = sum(
                e * self._times(found[MILK], f"milk_{p}_fraction") for p, e in MILK_ENERGY.items()
            )
            standard = sum(
                e * facts.given[f"milk_{p}_fraction_standard"] for p, e in MILK_ENERGY.items()
            )
            found[_FPCM] = np.asarray(own / standard)
        if "fibre_yield_year" in facts:
            weaned = ~np.char.endswith(codes, "J") / _DAYS_A_YEAR
            found[FIBRE] = self._times(head_days * weaned * facts.shorn, "fibre_yield_year")
        if "feed_intake_fraction" in facts and average is not None:
            found[FEED] = self._times(
                self._times(head_days, "feed_intake_fraction"), AVERAGE, average
            )
        return {name: found[name] for name in _ORDER if name in found}

    def _budget(self, flows: Flows, products: Results, average: Floats | None) -> Results:
        facts, found = self.facts, {}
        assert flows.bought is not None
        assert flows.change is not None
        worth = {
            name: self._priced(products[name], price)
            for name, price in PRICES.items()
            if name in products and price in facts
        }
        income = [worth[name] for name in (MILK, FIBRE) if name in worth]
        outlay = [worth[FEED]] if FEED in worth else []
        if "cost_per_head" in facts:
            head_years = flows.mean_stock * (flows.days / _DAYS_A_YEAR)
            outlay.append(self._times(head_years, "cost_per_head"))
        animals_have_a_price = "price_per_head" in facts or (
            "price_live_weight" in facts and AT_SLAUGHTER in facts
        )
        if animals_have_a_price:
            taken, imported = np.maximum(flows.offtake, 0), np.maximum(-flows.offtake, 0)
            income.append(self._animals(taken, AT_SLAUGHTER, facts.given.get(AT_SLAUGHTER)))
            outlay.append(self._animals(flows.bought + imported, INITIAL, facts.given.get(INITIAL)))
        for name, terms in ("revenue", income), ("costs", outlay):
            if terms:
                found[name] = sum(terms[1:], start=terms[0])
        if animals_have_a_price:
            found["stock_value_change"] = self._animals(flows.change, AVERAGE, average)
            found["margin"] = found["revenue"] + found["stock_value_change"] - found["costs"]
        return found

    def _animals(self, heads: Floats, name: str, weight: Floats | None) -> Floats:
        """Their worth: by the head where that has a price, and else by their weight."""
        facts, unknown = self.facts, np.full((len(heads), 1), np.nan)
        each = facts.given.get("price_per_head")
        weighed = heads if each is None else np.where(np.isnan(each), heads, 0)
        kilograms = self._times(weighed, name, unknown if weight is None else weight)
        worth = self._times(
            kilograms, "price_live_weight", facts.given.get("price_live_weight", unknown)
        )
        return worth if each is None else np.where(np.isnan(each), worth, heads * each)

    def _priced(self, amount: Floats, price: str) -> Floats:
        """A herd with neither the product nor its price does not deal in it."""
        if price in self.facts.gaps:
            amount = np.where(np.isnan(amount) & np.isnan(self.facts.given[price]), 0, amount)
        return self._times(amount, price)

    def _times(self, amount: Floats, name: str, values: Floats | None = None) -> Floats:
        """The product, in which a 0 needs no other factor."""
        values = self.facts.given[name] if values is None else values
        product = amount * values
        if not (unknown := np.isnan(product)).any():
            return product
        if (unknown & (np.abs(amount) > 0)).any():
            self.needed.add(name)
        return np.where((amount == 0) | (values == 0), 0, product)


_ORDER = LIVE_WEIGHT, *list(SHARES)[:3], MILK, list(SHARES)[3], _FPCM, FIBRE, FEED


def _final_weight(facts: Facts, offtake_rate: Floats) -> Floats:
    full, taken, share = facts.given[FULL_STAY], facts.given[AT_SLAUGHTER], offtake_rate.clip(0, 1)
    final = (1 - share) * full + share * taken
    return np.where(share == 0, full, final) if AT_SLAUGHTER in facts.gaps else final
