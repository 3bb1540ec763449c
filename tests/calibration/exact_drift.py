"""Drift solved without a filter: one normal distribution for each way in which the years can jump.

The figures are a few years of stock, and then the same years of offtake.
"""

import itertools

import numpy as np
from scipy import stats


def jump_patterns(years):
    """Which steps of the stock and of the offtake jump, and the chance of each pattern."""
    jumps = np.array(list(itertools.product([0, 1], repeat=2 * (years - 1))))
    return jumps.reshape(-1, 2, years - 1), np.where(jumps, 0.1, 0.9).prod(axis=1)


def covariances(years, scales, errors):
    """For each pattern: that of the misses, and that of the stock's drift with them.

    `scales` are a, b, g, and the two noises as shares of the stated `errors`.
    """
    a, b, g, *noises = scales
    year, sizes = np.arange(years), np.where(jump_patterns(years)[0], 4.0, 1.0) ** 2
    since_first = (year[:, None] > year[None, :-1]) * 1.0
    until_last = 1 - since_first
    of_trend = b**2 * 0.7 ** np.abs(year[1:, None] - year[1:])
    stock = errors[0] ** 2 + since_first @ of_trend @ since_first.T
    stock = stock + a**2 * (since_first * sizes[:, :1]) @ since_first.T
    own = errors[1] ** 2 + g**2 * (until_last * sizes[:, 1:]) @ until_last.T
    noise = np.diag(np.repeat(np.multiply(noises, errors) ** 2, years))
    return np.block([[stock, stock], [stock, stock + own]]) + noise, np.block([stock, stock])


def solved(misses, scales, errors):
    """For misses ``(cases, figures)``: each pattern's chance times its density, by case.

    Also the stock's mean drift in each year, as ``(patterns, years, cases)``.
    """
    years = misses.shape[1] // 2
    whole, of_drift = covariances(years, scales, errors)
    weighed = np.linalg.solve(whole, misses.T)
    log_density = -((weighed * misses.T).sum(axis=1) + np.linalg.slogdet(whole)[1][:, None]) / 2
    return jump_patterns(years)[1][:, None] * np.exp(log_density), of_drift @ weighed


def prior_scales(uniform):
    """From ``(..., 5)`` uniform numbers."""
    together = stats.norm.ppf(uniform[..., :3]) @ np.linalg.cholesky(0.5 + 0.5 * np.eye(3)).T
    return np.concatenate([[0.015, 0.01, 0.025] * np.exp(together), 50.0 ** -uniform[..., 3:]], -1)
