"""The Poisson likelihood with a log link."""

import numpy as np
from scipy.special import gammaln

from neflow.core.arrays import Floats
from neflow.mixed.model import Curvature


class Poisson:
    """With a dispersion other than 1 it is a quasi-likelihood, and counts need not be whole."""

    def __init__(self, counts: Floats, dispersion: float = 1.0) -> None:
        self._counts = np.asarray(counts, dtype=float)
        self._dispersion = dispersion
        self._constant = float(gammaln(self._counts + 1).sum())

    def value_and_score(self, predictor: Floats) -> tuple[float, Floats]:
        mean = np.exp(predictor)
        value = float(self._counts @ predictor - mean.sum()) - self._constant
        return value / self._dispersion, (self._counts - mean) / self._dispersion

    def curvature(self, predictor: Floats) -> Curvature:
        return Curvature(np.exp(predictor) / self._dispersion)
