"""The herd module one herd and one day at a time, to be checked against the equations by eye.

The tests hold the fast version equal to it, and the benchmarks use it as their baseline.
"""

import math

START = (100, 50, 30, 100, 50, 30)


def offtake_hazard(offtake_rate, death):
    def taken(hazard):
        total = death + hazard
        return hazard * (-math.expm1(-total) / total if total else 1)

    if offtake_rate == 0:
        return 0.0
    low, high = -3.0, 1.0
    while taken(high) < offtake_rate:
        high *= 2
    while low < (middle := (low + high) / 2) < high:
        low, high = (middle, high) if taken(middle) < offtake_rate else (low, middle)
    return middle


def daily_probabilities(duration, offtake_rate, death_rate, juvenile):
    """Death, offtake and survival, and the share of survivors that move on."""
    period = min(duration, 365)
    death = -math.log1p(-death_rate)
    death, offtake = death / period, offtake_hazard(offtake_rate, death) / period
    total, days = death + offtake, duration - juvenile
    if total == 0:
        return death, offtake, 1.0, 1 / days
    survival, lost = math.exp(-total), -math.expm1(-total)
    growth = survival ** (days - 1) * lost / -math.expm1(-total * days)
    return lost * death / total, lost * offtake / total, survival, growth


def next_day(n, daughters, sons, s, g):
    return [
        s[0] * daughters * n[2] + s[0] * (1 - g[0]) * n[0],
        s[0] * g[0] * n[0] + s[1] * (1 - g[1]) * n[1],
        s[1] * g[1] * n[1] + s[2] * (1 - g[2]) * n[2],
        s[3] * sons * n[2] + s[3] * (1 - g[3]) * n[3],
        s[3] * g[3] * n[3] + s[4] * (1 - g[4]) * n[4],
        s[4] * g[4] * n[4] + s[5] * (1 - g[5]) * n[5],
    ]


def run_herd(cohorts, herd, method="gleam", start=START, years=100, tolerance=1e-9):
    """`cohorts` has (duration, offtake rate, death rate) for FJ FS FA MJ MS MA."""
    parturition_rate, litter_size, female, size = herd
    daughters = parturition_rate * litter_size * female / 365
    sons = parturition_rate * litter_size * (1 - female) / 365
    d, u, s, g = zip(
        *(daily_probabilities(*cohort, i % 3 == 0) for i, cohort in enumerate(cohorts)), strict=True
    )

    signed = method == "gleam"
    n, ratios = start, [math.inf] * 6
    for day in range(2, 365 * years + 2):
        yesterday, n = n, next_day(n, daughters, sons, s, g)
        settled = day >= 3
        for i in range(6):
            ratio = n[i] / yesterday[i] if yesterday[i] else math.inf
            if settled and n[i]:  # An empty cohort does not hold up the stop; a filling one does.
                change = ratio - ratios[i]
                settled = (-math.inf if signed else -tolerance) < change < tolerance
            ratios[i] = ratio
        if settled:
            break
        if not 1e-100 < n[2] < 1e100:
            total = sum(n)
            n = [heads / total for heads in n]

    scale = size / (sum(n) + (daughters + sons) * n[2])
    n = [heads * scale for heads in n]
    stock = [n[0] + daughters * n[2], n[1], n[2], n[3] + sons * n[2], n[4], n[5]]
    offtake, deaths = [0.0] * 6, [0.0] * 6
    for _ in range(365):
        present = [n[0] + daughters * n[2], n[1], n[2], n[3] + sons * n[2], n[4], n[5]]
        for i in range(6):
            offtake[i] += u[i] * present[i] + (s[i] * g[i] * n[i] if i % 3 == 2 else 0)
            deaths[i] += d[i] * present[i]
        n = next_day(n, daughters, sons, s, g)
    return {
        "days": day,
        "growth": ratios[0] ** 365 - 1,
        "stock": stock,
        "offtake": offtake,
        "deaths": deaths,
    }


def herds_of(cohort_table, herd_table):
    """The arguments of `run_herd` for each herd, in the order of the ids."""
    cohorts = {(herd, code): rates for herd, code, *rates in cohort_table.iter_rows()}
    return [
        ([cohorts[herd, code] for code in ("FJ", "FS", "FA", "MJ", "MS", "MA")], rates)
        for herd, *rates in herd_table.sort("herd_id").iter_rows()
    ]
