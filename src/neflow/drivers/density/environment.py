"""The environmental variance of growth: what is left after density and the animals' own luck."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import chdtri

from neflow.core.arrays import Floats


def environmental_variance(growth: Floats, chance_variance: Floats, size: Floats) -> Floats:
    """The estimate and 95% limits, from the weighted sum of squares about a line in size.

    That sum is χ² at the true variance, so each figure is the variance that sets it to its mean
    or to one of its limits (the Paule-Mandel estimate, with the Q-profile interval).
    """
    freedom = len(growth) - 2
    line = np.column_stack([np.ones(len(size)), size - size.mean()])

    def excess(variance: float, target: float) -> float:
        errors = np.sqrt(variance + chance_variance)
        design, response = line / errors[:, None], growth / errors
        residuals = response - design @ np.linalg.lstsq(design, response)[0]
        return float(residuals @ residuals) - target

    def solve(target: float) -> float:
        if excess(0, target) <= 0:
            return 0.0
        beyond = 2 * len(growth) * growth.var() / target
        return float(brentq(excess, 0, beyond, args=(target,)))

    return np.array([solve(target) for target in (freedom, *chdtri(freedom, [0.025, 0.975]))])
