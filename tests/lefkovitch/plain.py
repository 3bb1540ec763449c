"""The general class model as its equations read, one population and one class at a time."""

import math

import numpy as np


def parameters(classes, steps_per_year=1, births="flow", ageing="stationary", assumed_lambda=1):
    """Rows of (ff, fm, pdea, poff, g) from class 0, for the rows of one sex."""
    hazards = []
    for row in classes:
        young = (row["parturition_rate"] or 0) * row["litter_size"]
        female = row["birth_fraction_female"]
        yearly = [young * female, young * (1 - female), row["death_hazard"], row["offtake_hazard"]]
        hazards.append(np.array(yearly) / steps_per_year)
    rows = []
    for i in range(-1, len(classes)):
        last, length = i == len(classes) - 1, classes[i]["class_steps"]
        if i < 0:
            ff, fm, death, offtake = hazards[0] * [0, 0, 1, 1] / (2 if births == "flow" else 1)
        elif births == "flow" and not last:
            ff, fm, death, offtake = hazards[i] + (hazards[i + 1] - hazards[i]) / (2 * length)
        else:
            ff, fm, death, offtake = hazards[i]
        s = math.exp(-death - offtake)
        pdea, poff = ((1 - s) * h / (death + offtake) if h else 0 for h in (death, offtake))
        if births == "flow":
            ff, fm = (f * (1 - (pdea + poff) / 2) for f in (ff, fm))
        r = s / assumed_lambda
        if i < 0 or last:
            g = 1 if i < 0 else 0
        elif ageing == "plain" or r == 1:
            g = 1 / length
        else:
            g = (r ** (length - 1) - r**length) / (1 - r**length)
        rows.append([ff, fm, pdea, 1 - pdea if last and length == 1 else poff, g])
    return np.array(rows)


def matrix(table, phi=1):
    """G (I - D - O) F, from an array of such rows for each sex."""
    rows, sizes = np.vstack(table), [len(each) for each in table]
    zeros = [0, sizes[0]][: len(table)]
    older = np.delete(np.arange(len(rows)), zeros)
    poff = rows[:, 3].copy()
    poff[: sizes[0]] = np.minimum(phi * poff, 1 - rows[:, 2])[: sizes[0]]
    births = np.eye(len(rows))[:, older]
    births[zeros] = rows[older, : len(table)].T
    growth = np.diag(1 - rows[:, 4]) + np.diag(rows[:-1, 4], -1)
    return (growth @ np.diag(1 - rows[:, 2] - poff) @ births)[older]
