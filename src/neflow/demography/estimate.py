"""A figure with its bootstrap draws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neflow.core.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """With no draws there is no interval, and both limits are NaN."""

    estimate: float
    draws: Floats  # (replicates,); the draws of one result's figures are paired

    @classmethod
    def of(cls, estimate: ArrayLike, draws: ArrayLike = ()) -> "Estimate":
        return cls(float(np.asarray(estimate)), np.asarray(draws, dtype=float))

    @property
    def lower(self) -> float:
        return float(interval(self.draws)[0])

    @property
    def upper(self) -> float:
        return float(interval(self.draws)[1])


def interval(draws: Floats) -> Floats:
    """The 95% percentile limits over the first axis, leaving out draws that are NaN."""
    if len(draws) and not np.isnan(draws).any():
        return _quantiles(draws)
    columns = draws.reshape(len(draws), int(np.prod(draws.shape[1:]))).T
    limits = np.full((2, len(columns)), np.nan)
    for index, column in enumerate(columns):
        known = column[~np.isnan(column)]
        if len(known):
            limits[:, index] = _quantiles(known)
    return limits.reshape(2, *draws.shape[1:])


def _quantiles(draws: Floats) -> Floats:
    # No interpolation, which would turn an infinite limit into NaN.
    return np.asarray(np.quantile(draws, [0.025, 0.975], axis=0, method="inverted_cdf"))
