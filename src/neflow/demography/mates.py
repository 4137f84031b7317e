"""Mates share their young, so the bootstrap draws them together."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Ints
from neflow.demography.animal_years import Births
from neflow.demography.animals import NOBODY, Animals


def resampling_units(animals: Animals, births: Births) -> Ints:
    """A number from 0 for each animal, which it shares with at most one mate.

    Two animals are joined if each had more than half of its young with the other. Drawn apart, a
    pair's success would count as two pieces of evidence.
    """
    mother, father = animals.parents[
        :, (births.year >= 0) & (animals.parents != NOBODY).all(axis=0)
    ]
    pairs = pd.DataFrame({"mother": mother, "father": father}).value_counts()
    her, him = (pairs.index.get_level_values(name).to_numpy() for name in ("mother", "father"))
    most = np.maximum(np.bincount(mother)[her], np.bincount(father)[him])
    joined = 2 * pairs.to_numpy() > most
    unit = np.arange(animals.count)
    unit[him[joined]] = her[joined]
    return np.unique(unit, return_inverse=True)[1]
