"""Uncertainty in coefficients when the rows of one year, or of one animal, are not independent."""

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.mixed.laplace import Fit
from neflow.mixed.model import MixedModel


def clustered_covariance(
    model: MixedModel, fit: Fit, years: Ints, animals: Ints | None = None
) -> Floats:
    """The jackknife that leaves out one year at a time, by one Newton step for each.

    The model's only random effect, if it has one, is "year". With `animals`, the covariance
    between an animal's own years is added wherever it widens an interval.
    """
    _, residuals = model.likelihood.value_and_score(fit.predictor)
    weights = model.likelihood.curvature(fit.predictor).diagonal
    year_variance = fit.variances.get("year", 0.0)
    influence = np.empty_like(model.fixed)
    scores, informations = [], []
    for year in np.unique(years):
        rows = years == year
        design, weight = model.fixed[rows], weights[rows]
        absorbed = year_variance * (weight @ design) / (1 + year_variance * weight.sum())
        influence[rows] = (design - absorbed) * residuals[rows, None]
        scores.append(residuals[rows] @ design)
        informations.append((design * weight[:, None]).T @ (design - absorbed))

    # The pseudo-inverse passes over a class that was seen only in the year left out.
    remaining = np.linalg.pinv(sum(informations) - np.array(informations), 1e-10, hermitian=True)
    steps = np.einsum("tij,tj->ti", remaining, np.array(scores))
    steps -= steps.mean(axis=0)
    covariance = steps.T @ steps * (1 - 1 / len(steps))
    if animals is None:
        return covariance

    influence = influence @ fit.fixed_covariance
    by_animal = np.zeros((animals.max() + 1, influence.shape[1]))
    np.add.at(by_animal, animals, influence)
    # In units of the standard errors, so that the result does not depend on any column's scale.
    errors = np.sqrt(fit.fixed_covariance.diagonal())
    units = np.outer(errors, errors)
    values, vectors = np.linalg.eigh((by_animal.T @ by_animal - influence.T @ influence) / units)
    return covariance + (vectors * np.maximum(values, 0)) @ vectors.T * units


def draw_coefficients(
    estimate: Floats, covariance: Floats, freedom: int, count: int, rng: np.random.Generator
) -> Floats:
    """Draws from a multivariate t, in opposite pairs so that their median is the estimate."""
    values, vectors = np.linalg.eigh(covariance)
    # The symmetric root is unique, so the draws do not depend on the signs of the vectors.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    normal = rng.standard_normal((count // 2, len(values))) @ root
    half = normal * np.sqrt(freedom / rng.chisquare(freedom, (count // 2, 1)))
    return estimate + np.concatenate([half, -half])
