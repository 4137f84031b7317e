"""First-order and total Sobol' indices of the papers' three models (Saltelli et al. 2010)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.stats import qmc, sobol_indices

from neflow.core.arrays import Floats
from neflow.demography.estimate import interval
from neflow.demography.variance import demographic_variance, ne_over_n
from neflow.drivers.sobol.distributions import Distribution

Model = Callable[[Floats], Floats]  # (inputs, points) -> (points,)

POINTS = 2**13
REPEATS = 120
REPEAT_POINTS = 2**10


@dataclass(frozen=True)
class Indices:
    """Each is (3, inputs): the estimates, their lower limits and their upper limits."""

    first_order: Floats
    total: Floats


def ratio_from_population(inputs: Floats) -> Floats:
    """Ne/N from σ²dg and T."""
    return ne_over_n(inputs[0], inputs[1])


def ratio_from_classes(inputs: Floats) -> Floats:
    """Ne/N from each class's variance, then each one's share. The value of T changes no index."""
    variances, shares = np.split(inputs.T, 2, axis=1)
    # Shares drawn one by one do not sum to 1.
    variance = demographic_variance(variances, shares) / shares.sum(axis=1)
    return ne_over_n(variance, np.ones(1))


def estimate_indices(
    model: Model, distributions: Sequence[Distribution], rng: np.random.Generator
) -> Indices:
    """Each repeat redraws the inputs' distributions and scrambles the Sobol' points afresh.

    SciPy's own bootstrap cannot be seeded, and would show only the Monte Carlo error.
    """
    estimate = _indices(model, distributions, POINTS, rng)
    repeats = [
        _indices(model, [one.redrawn(rng) for one in distributions], REPEAT_POINTS, rng)
        for _ in range(REPEATS)
    ]
    lower, upper = interval(np.array(repeats))
    limits = [estimate, np.minimum(lower, estimate), np.maximum(upper, estimate)]
    return Indices(*np.stack(limits, axis=1))


def _indices(
    model: Model, distributions: Sequence[Distribution], points: int, rng: np.random.Generator
) -> Floats:
    # Given the model itself, SciPy would hold inputs² x points numbers at once.
    count = len(distributions)
    quantiles = qmc.Sobol(2 * count, rng=rng).random(points).T.reshape(2, count, points)
    first, second = (
        np.array([one.ppf(row) for one, row in zip(distributions, half, strict=True)])
        for half in quantiles
    )
    swapped = np.empty((count, 1, points))
    for index in range(count):
        mixture = first.copy()
        mixture[index] = second[index]
        swapped[index] = model(mixture)
    outputs = {"f_A": model(first), "f_B": model(second), "f_AB": swapped}
    result = sobol_indices(func=outputs, n=points)
    return np.clip([result.first_order, result.total_order], 0, 1)


def survival_index(survival: Floats, reproduction: Floats) -> Floats:
    """The index of J in W = v'J + c b, from the variances of the two terms. NaN if W is constant.

    A sum of independent terms has no interactions, so the first-order and total indices are
    both exactly the term's share of the variance.
    """
    survival, reproduction = np.maximum(survival, 0), np.maximum(reproduction, 0)
    with np.errstate(invalid="ignore"):
        return survival / (survival + reproduction)
