"""The method for complete records, written out slowly. It shares no code with the package."""

from collections import Counter, defaultdict

import numpy as np
import pandas as pd
from scipy.optimize import brentq


def class_records(records, ages, years):
    """(J, b) by class and year, for sexed animals of known age."""
    seen = set(zip(records.sightings["id"], records.sightings["year"], strict=True))
    animals = [row for row in records.individuals.itertuples() if not pd.isna(row.birth_year)]
    recruits = Counter(
        (parent, young.birth_year)
        for young in animals
        if (young.id, young.birth_year + 1) in seen
        for parent in (young.mother, young.father)
    )
    cells = [defaultdict(list) for _ in range(2 * ages)]
    for animal in animals:
        for year in years:
            if animal.sex and year > animal.birth_year and (animal.id, year) in seen:
                index = min(year - animal.birth_year, ages) - 1 + ages * (animal.sex == "male")
                cells[index][year].append(
                    ((animal.id, year + 1) in seen, recruits[animal.id, year])
                )
    return cells


def leslie(survival, fecundity, ages):
    births, ageing = np.zeros((2, 2 * ages, 2 * ages))
    births[0] = births[ages] = fecundity / 4
    for index in range(2 * ages):
        ageing[index + (index % ages < ages - 1), index] = survival[index]
    return births, ageing


def eigen(matrix):
    roots, vectors = np.linalg.eig(matrix)
    vector = np.abs(vectors[:, roots.real.argmax()].real)
    return roots.real.max(), vector / vector.sum()


def slow_estimate(records, ages, years, male_weight=0.5):
    """λ, T, the demographic variance and Ne/N."""
    cells = class_records(records, ages, years)
    means = np.array([np.mean(np.concatenate(list(cell.values())), axis=0) for cell in cells])
    survival, fecundity = means.T
    covariances = []
    for cell in cells:
        groups = [np.array(group, float) for group in cell.values() if len(group) > 1]
        weights = [len(group) - 1 for group in groups]
        covariances.append(np.average([np.cov(g.T) for g in groups], axis=0, weights=weights))

    def factors(shift):
        return np.exp(np.repeat([male_weight * shift, (male_weight - 1) * shift], ages))

    def surplus_of_mothers(shift):
        scaled = fecundity * factors(shift)
        young = eigen(sum(leslie(survival, scaled, ages)))[1] * scaled
        return young[:ages].sum() - young[ages:].sum()

    factor = factors(brentq(surplus_of_mothers, -2, 2, xtol=1e-13))
    births, ageing = leslie(survival, fecundity * factor, ages)
    growth, u = eigen(births + ageing)
    v = eigen((births + ageing).T)[1]
    v /= u @ v
    time = growth / (v @ births @ u)

    c, variance = (v[0] + v[ages]) / 4, 0
    for index, ((var_j, cov), (_, var_b)) in enumerate(covariances):
        k, b, onward = factor[index], fecundity[index], v[index + (index % ages < ages - 1)]
        variance += u[index] * (
            onward**2 * var_j
            + c**2 * (k**2 * var_b + k * (1 - k) * b)
            + 2 * onward * c * k * cov
            + k * b * ((v[0] ** 2 + v[ages] ** 2) / 4 - c**2)
        )
    return growth, time, variance, 1 / (variance * time)
