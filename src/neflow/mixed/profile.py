"""Intervals and tests for a variance, whose estimate may lie on its boundary at zero."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri

from neflow.mixed.laplace import LARGEST_VARIANCE, Fit, Laplace

_LIMIT = float(ndtri(0.975))


@dataclass(frozen=True)
class VarianceEstimate:
    estimate: float
    lower: float
    upper: float  # inf if the data set no upper limit
    p_value: float


def boundary_p_value(log_likelihood_gain: float) -> float:
    """For one variance against zero: an equal mixture of 0 and χ²(1) (Self and Liang 1987)."""
    if log_likelihood_gain < 1e-6:
        return 1.0
    return float(ndtr(-np.sqrt(2 * log_likelihood_gain)))


def profile_variance(laplace: Laplace, best: Fit, name: str) -> VarianceEstimate:
    """The 95% profile-likelihood interval, with every other parameter refitted."""
    estimate = float(np.sqrt(best.variances[name]))

    @cache
    def drop(deviation: float) -> float:
        if deviation == estimate:
            return 0.0
        held = laplace.fit({name: deviation**2}, start=best)
        return max(best.log_likelihood - held.log_likelihood, 0.0)

    def excess(deviation: float) -> float:
        # Nearly straight in the standard deviation, so the root takes few steps.
        return float(np.sqrt(2 * drop(deviation))) - _LIMIT

    def limit(inside: float, outside: float) -> float:
        return float(brentq(excess, inside, outside, xtol=5e-4, rtol=2e-3)) ** 2

    lower = limit(estimate, 0.0) if excess(0.0) > 0 else 0.0
    largest = float(np.sqrt(LARGEST_VARIANCE))
    inside, outside = estimate, min(1.3 * estimate + 0.15, largest)
    while excess(outside) < 0 and outside < largest:
        inside, outside = outside, min(1.6 * outside, largest)
    upper = limit(inside, outside) if excess(outside) > 0 else np.inf
    return VarianceEstimate(best.variances[name], lower, upper, boundary_p_value(drop(0.0)))
