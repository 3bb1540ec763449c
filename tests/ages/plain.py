"""The model of true ages as it is stated, one herd at a time and with no care for speed."""

import math

import numpy as np
from scipy import optimize

NEXT = {"FJ": ("FS", "FN"), "MJ": ("MS", "MN"), "FS": ("FA", None), "MS": ("MA", None)}
ORDER = "FJ", "FS", "FA", "FN", "MJ", "MS", "MA", "MN"


class Herd:
    """One herd's daily rates, from its rows of the two tables."""

    def __init__(self, rows, herd):
        self.duration, self.death, self.offtake, self.purchase = {}, {}, {}, {}
        for row in rows:
            code, period = row["cohort_short"], min(row["cohort_duration_days"], 365)
            death = -math.log1p(-row["death_rate"])

            def taken(x, death=death, rate=row["offtake_rate"] or 0):
                return (x * -math.expm1(-death - x) / (death + x) if death + x else x) - rate

            self.duration[code] = row["cohort_duration_days"]
            self.death[code] = death / period
            self.offtake[code] = optimize.brentq(taken, -50, 1e6, xtol=1e-15) / period
            self.purchase[code] = (row.get("purchase_rate") or 0) / 365
        self.cohorts = [code for code in ORDER if code in self.duration]
        self.hazard = {c: self.death[c] + self.offtake[c] for c in self.cohorts}
        young, female = (
            herd["parturition_rate"] * herd["litter_size"],
            herd["birth_fraction_female"],
        )
        self.births = {"FJ": young * female / 365, "MJ": young * (1 - female) / 365}
        self.fattened = {
            "FJ": herd.get("prop_nondemo_fem_juv") or 0,
            "MJ": herd.get("prop_nondemo_mal_juv") or 0,
        }

    def pass_on(self, code, heads, entries):
        """Add those who end their stay to the next cohorts' entries; give those who are sold."""
        if code not in NEXT:
            return heads
        (kept, fattening), share = NEXT[code], self.fattened.get(code, 0)
        entries[kept] += (1 - share) * heads
        if fattening not in self.duration:
            return share * heads
        entries[fattening] += share * heads
        return 0

    def heads(self, r):
        """Each cohort's heads for one adult female."""
        entries = {c: self.births.get(c, 0) + self.purchase[c] for c in self.cohorts}
        heads = {}
        for c in self.cohorts:
            decay, days = self.hazard[c] + r, self.duration[c]
            through = 0 if days == math.inf else math.exp(min(-decay * days, 600))
            flat = days < math.inf and abs(decay * days) < 1e-7
            heads[c] = entries[c] * (
                days * (1 - decay * days / 2) if flat else (1 - through) / decay
            )
            self.pass_on(c, entries[c] * through, entries)
        return heads

    def growth(self):
        """The daily rate r."""
        low = -self.hazard["FA"] + 1e-15 if self.duration["FA"] == math.inf else -0.05
        return optimize.brentq(lambda r: self.heads(r)["FA"] - 1, low, 0.1, xtol=1e-17)


def project(start, stock, years, added, steps_a_day=2, open_after=8000):
    """Carry classes of age through `years`, each a `Herd`. Durations are whole steps.

    Animals move on at the start of a step. Those who were born or bought in a step are counted
    from its middle. Gives each year's end stock and offtake, by cohort.
    """
    step, r = 1 / steps_a_day, start.growth()
    ages = (np.arange((open_after + 366 * len(years)) * steps_a_day) + 0.5) * step
    classes, found = {}, []
    for c in start.cohorts:
        decay, days = start.hazard[c] + r, start.duration[c]
        if start.heads(r)[c] == 0:
            decay = 0
        inside = ages < min(days, open_after)
        weight = np.where(inside, np.exp(-decay * np.where(inside, ages, 0)), 0)
        if days == math.inf and stock[c]:  # All who are older stand in one class.
            weight[inside.sum() - 1] /= -math.expm1(-decay * step)
        classes[c] = weight[: inside.sum()] * stock[c] / weight.sum()
    for herd, joining in zip(years, added, strict=True):
        offtake, entries = dict.fromkeys(herd.cohorts, 0.0), dict.fromkeys(herd.cohorts, 0.0)
        last = {c: round(min(herd.duration[c], 1e6) * steps_a_day) for c in herd.cohorts}
        for c in herd.cohorts:  # Those past a shortened stay move on at once.
            offtake[c] += herd.pass_on(c, classes[c][last[c] :].sum(), entries)
            classes[c] = classes[c][: last[c]].copy()
            classes[c][0] += entries[c] + joining.get(c, 0)
        for _ in range(365 * steps_a_day):
            entries = dict.fromkeys(herd.cohorts, 0.0)
            before = {c: classes[c].sum() for c in herd.cohorts}
            for c in herd.cohorts:
                half = math.exp(-herd.hazard[c] * step / 2)
                aged = np.concatenate([[0], classes[c] * half])
                offtake[c] += herd.pass_on(c, aged[last[c] :].sum(), entries)
                classes[c] = aged[: last[c]] * half
            # The mean of the adult females before and after, with those who come in between.
            half, bought = math.exp(-herd.hazard["FA"] * step / 2), herd.purchase["FA"] * step
            after = classes["FA"].sum() + entries["FA"] * half
            mothers = (before["FA"] + after) / (2 - bought * half)
            for c in herd.cohorts:
                entries[c] += (herd.births.get(c, 0) + herd.purchase[c]) * mothers * step
                classes[c][0] = entries[c] * math.exp(-herd.hazard[c] * step / 2)
                offtake[c] += herd.offtake[c] * step * (before[c] + classes[c].sum()) / 2
        found.append(({c: classes[c].sum() for c in herd.cohorts}, offtake))
    return found
