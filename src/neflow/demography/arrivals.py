"""Where the animals that joined the population came from."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools
from neflow.demography.chances import detection
from neflow.demography.sample import Sample
from neflow.demography.tally import ratio

# Until a founder's chance of having been missed every year is this low, a new adult may be one.
_FOUNDERS_MISSED = 0.05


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
    calendar = np.arange(int(np.nanmin(joined)), fit.last_year + 1)
    missed = np.cumprod(1 - detection(fit, "", np.nan, calendar))
    founders_found = calendar[min(int(np.sum(missed > _FOUNDERS_MISSED)), len(calendar) - 1)]

    in_study = np.isin(joined - 1, sample.years)
    settled = in_study & (joined > founders_found)
    marked = in_study & animals.marked_immigrant
    born_outside = in_study & animals.born_outside
    unknown_age = settled & np.isnan(animals.birth_year) & ~marked
    parentless = animals.parentless & np.isin(animals.birth_year, sample.years) & animals.recruited
    parentless &= ~marked & (sample.settings.parentless == "immigrant")
    outsiders = marked | born_outside | unknown_age | parentless
    compared = settled if settled.any() else in_study
    share = ratio(np.sum(outsiders & compared), np.sum(compared))
    return Arrivals(marked, born_outside, parentless, unknown_age, float(share))
