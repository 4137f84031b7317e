"""The binomial likelihood with a logit link."""

import numpy as np
from scipy.special import expit

from neflow.core.arrays import Floats
from neflow.mixed.model import Curvature


class Binomial:
    """Without its constant, so that trials can be expected numbers, whole or not."""

    def __init__(self, successes: Floats, trials: Floats) -> None:
        self._successes, self._trials = successes, trials

    def value_and_score(self, predictor: Floats) -> tuple[float, Floats]:
        value = self._successes @ predictor - self._trials @ np.logaddexp(0, predictor)
        return float(value), self._successes - self._trials * expit(predictor)

    def curvature(self, predictor: Floats) -> Curvature:
        return Curvature(self._trials * expit(predictor) * expit(-predictor))
