"""Where the animals that joined the population came from."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools
from neflow.demography.chances import founders_found
from neflow.demography.sample import Sample
from neflow.demography.tally import ratio


@dataclass(frozen=True)
class Arrivals:
    """One entry per animal: first seen in the year after a breeding year, and not born locally."""

    marked: Bools
    born_outside: Bools
    parentless: Bools  # taken as immigrants because the config says so
    unknown_age: Bools
    share: float  # of all that joined


def find_arrivals(sample: Sample) -> Arrivals:
    animals, fit = sample.animals, sample.fit
    joined = np.fmax(animals.first_seen, animals.birth_year + 1)
    joined = np.where(joined <= animals.last_seen, joined, np.nan)

    in_study = np.isin(joined - 1, sample.years)
    settled = in_study & (joined > founders_found(fit))
    marked = in_study & animals.marked_immigrant
    born_outside = in_study & animals.born_outside
    unknown_age = in_study & animals.newcomer & np.isnan(animals.birth_year)
    parentless = animals.parentless & np.isin(animals.birth_year, sample.years) & animals.recruited
    parentless &= ~marked & (sample.settings.parentless == "immigrant")
    outsiders = marked | born_outside | unknown_age | parentless
    compared = settled if settled.any() else in_study
    share = ratio(np.sum(outsiders & compared), np.sum(compared))
    return Arrivals(marked, born_outside, parentless, unknown_age, float(share))
