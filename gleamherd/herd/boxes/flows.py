"""A year's flows by cohort, with the newborns' among the juveniles'."""

from gleamherd.herd.model import Year
from gleamherd.herd.rates import ADULTS, HerdRates, as_juveniles
from gleamherd.lifecycle.cycle import LifeCycle
from gleamherd.lifecycle.projection import Period, count_flows


def year_of(rates: HerdRates, cycle: LifeCycle, period: Period) -> Year:
    """The adults who finish their stay are part of the offtake."""
    flows = count_flows(cycle, period.animal_steps)
    deaths = flows.deaths + as_juveniles(flows.newborn_deaths)
    by_rate = flows.offtake + as_juveniles(flows.newborn_offtake)
    offtake = by_rate.copy()
    offtake[:, ADULTS] += flows.finished
    births = as_juveniles(flows.births)
    days = period.animal_steps + births  # A newborn spends its first day outside the cohort.
    return Year(rates, period.end, days, births, deaths, offtake, by_rate, None)
