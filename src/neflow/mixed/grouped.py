"""Proportional hazards when only the year of death is known: the complementary log-log model."""

import numpy as np
from scipy.special import exprel

from neflow.core.arrays import Bools, Floats
from neflow.mixed.model import Curvature


class GroupedHazard:
    """A row is one animal's year, which it survives with chance exp(-exp(predictor))."""

    def __init__(self, died: Bools) -> None:
        self._died = np.asarray(died, dtype=bool)

    def value_and_score(self, predictor: Floats) -> tuple[float, Floats]:
        hazard = np.exp(predictor)
        value = np.log(-np.expm1(-hazard[self._died])).sum() - hazard[~self._died].sum()
        return float(value), np.where(self._died, 1 / exprel(hazard), -hazard)

    def curvature(self, predictor: Floats) -> Curvature:
        hazard = np.exp(predictor)
        score = 1 / exprel(hazard)
        return Curvature(np.where(self._died, score * (hazard + score - 1), hazard))
