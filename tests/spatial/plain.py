"""The thylacine model as its equations read, in NumPy, with a draw for each link."""

from typing import NamedTuple

import numpy as np
from scipy import stats

MATRIX = np.array([[0, 0.57, 1.17], [0.5, 0, 0], [0, 0.8, 0.8]])
MUS = np.linspace(0, 2, 2001)
CAPPED_MEANS = stats.poisson.sf(0, MUS) + stats.poisson.sf(1, MUS)


class Island(NamedTuple):
    suitability: np.ndarray
    region: np.ndarray
    source: np.ndarray
    target: np.ndarray
    km: np.ndarray


def island_of(landscape, links):
    source = np.repeat(np.arange(len(landscape)), np.diff(links.starts))
    layers = landscape.layer("habitat_suitability"), landscape.labels("bioregion").to_numpy()
    return Island(*layers, source, links.targets.astype(int), links.classes.astype(float))


def disperse(random, stock, source, target, rates, threshold, cutoff):
    """`rates` already have the limit by capacity."""
    room = np.clip((cutoff - stock.sum(axis=1)) / (cutoff - threshold), 0, 1)
    stock = stock.copy()
    for animals in stock.T:
        movers = random.binomial(animals[source], rates * room[target])
        for cell in np.flatnonzero(np.bincount(source, movers, len(stock)) > animals):
            own = slice(*np.searchsorted(source, [cell, cell + 1]))
            movers[own] = random.multivariate_hypergeometric(movers[own], animals[cell])
        np.add.at(animals, target[movers > 0], movers[movers > 0])
        np.subtract.at(animals, source[movers > 0], movers[movers > 0])
    totals = stock.sum(axis=1)
    for cell in np.flatnonzero(totals > cutoff):
        own = slice(*np.searchsorted(source, [cell, cell + 1]))
        while (
            totals[cell] > cutoff and (chances := rates[own] * (totals[target[own]] < cutoff)).any()
        ):
            goal = random.choice(target[own], p=chances / chances.sum())
            stage = random.choice(stock.shape[1], p=stock[cell] / totals[cell])
            stock[[cell, goal], stage] += [-1, 1]
            totals[[cell, goal]] += [-1, 1]
    return stock


def thylacine(random, island, p):
    """Abundance, harvest and occupied cells in each of the 80 years."""
    source, target, cells = island.source, island.target, len(island.region)
    roots, vectors = np.linalg.eig(MATRIX)
    top = roots.real.argmax()
    rate, stable = 1 + p["growth_r"], vectors[:, top].real / vectors[:, top].real.sum()
    matrix = MATRIX * rate / roots[top].real
    capacity = p["k_init"] * island.suitability / island.suitability.sum()
    places = capacity.round().astype(int)
    totals = random.multivariate_hypergeometric(
        places, min(round(p["k_init"] * p["k_phi"]), places.sum())
    )
    stock = (totals[:, None] * stable).round().astype(int)
    for cell, lacking in enumerate(totals - stock.sum(axis=1)):
        if lacking > 0:
            stock[cell] += random.multinomial(lacking, stable)
        elif lacking < 0:
            stock[cell] = random.multivariate_hypergeometric(stock[cell], totals[cell])
    rates = p["dispersal_p"] * np.exp(-island.km / p["dispersal_b"])
    rates = (
        rates / np.maximum(np.bincount(source, rates, cells) / p["dispersal_p"], 1)[source]
    ).round(5)
    _, region, sizes = np.unique(island.region, return_inverse=True, return_counts=True)
    near, falls = island.km <= 14, ~np.isin(island.region, ["TW", "TCH"])

    def nearby(values):
        return values + np.bincount(source[near], values[target[near]], cells)

    effort, speed, years = p["harvest_E0"], p["harvest_v1"], np.zeros((80, 3))
    for year, row in enumerate(years, 1888):
        if not (whole := stock.sum()):
            break
        kill = round((p["harvest_ohr"] + p["harvest_q"] * effort) * whole)
        claims = round(kill * p["harvest_fb"]) * (year <= 1909)
        profit = round(1.6 * claims + 0.6 * (kill - claims) - p["harvest_w"] * effort, 1)
        effort = max(0, round(effort + speed * profit))
        speed = p["harvest_v2"] if profit < 0 else p["harvest_v1"]
        row[:] = whole, min(kill, whole), stock.any(axis=1).sum()
        each = np.repeat(np.arange(stock.size), stock.ravel())
        weights = 1 / sizes[region[each // 3]]
        taken = random.choice(each, min(kill, whole), replace=False, p=weights / weights.sum())
        stock -= np.bincount(taken, minlength=stock.size).reshape(stock.shape)

        animals, room = nearby(stock.sum(axis=1)), nearby(capacity)
        ricker = np.where(room > 0, rate ** (-animals / np.maximum(room, 1e-9)), 0)
        scale = ricker * stock.sum() / max(p["density_allee"] + stock.sum(), 1e-9)
        following = np.zeros_like(stock)
        for stage, goal in enumerate([1, 2, 2]):
            following[:, goal] += random.binomial(stock[:, stage], matrix[goal, stage] * scale)
            mu = np.interp(matrix[0, stage] * scale * (animals > 1), CAPPED_MEANS, MUS)
            homes = np.repeat(np.arange(cells), stock[:, stage])
            np.add.at(following[:, 0], homes, np.minimum(random.poisson(mu[homes]), 2))
        limited = rates * np.minimum(capacity / 0.5, 1)[target]
        stock = disperse(random, following, source, target, limited, 4, 8)
        capacity = capacity * (1 - p["k_decline"] * falls)
    return years
