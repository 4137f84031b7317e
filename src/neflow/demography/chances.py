"""From the capture-recapture model: the chance that a living animal gets into the records."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from neflow.core.arrays import Floats, Ints, Texts
from neflow.core.records import FEMALE, MALE
from neflow.survival.fitted import SurvivalFit


@dataclass(frozen=True)
class Chances:
    """For each breeding year. Leading axes are those of the model's coefficients."""

    survivor: Floats  # (..., classes, years): a survivor is seen in some later year
    recruit: Floats  # (..., 1, years): a recruit is seen at some age of one or more


def nobody_missed(fit: SurvivalFit) -> bool:
    return fit.perfect_detection and bool(fit.study.fieldwork[1:].all())


def detection(fit: SurvivalFit, sex: ArrayLike, age: ArrayLike, year: ArrayLike) -> Floats:
    if nobody_missed(fit):
        return np.ones(np.broadcast_shapes(np.shape(sex), np.shape(age), np.shape(year)))
    return fit.detection(sex, age, year)


def record_chances(
    fit: SurvivalFit, sexes: Texts, ages: Ints, years: Ints, coefficients: Floats | None = None
) -> Chances:
    """Later sightings make up for a miss, so the chances fall towards the end of the study."""
    sex = np.concatenate([sexes, [FEMALE, MALE]])[:, None]
    next_age = np.concatenate([ages, [0, 0]])[:, None] + 1
    if nobody_missed(fit):
        chance = np.ones((len(sex), len(years)))
    else:
        missed = 1 - fit.detection(sex, next_age, years + 1, coefficients=coefficients)
        never = fit.never_seen_again(sex, next_age, years + 1, coefficients=coefficients)
        chance = 1 - missed * never
    return Chances(chance[..., :-2, :], chance[..., -2:, :].mean(axis=-2, keepdims=True))
