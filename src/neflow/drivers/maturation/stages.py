"""Collapse the age classes into a juvenile and an adult stage with the same λ."""

import numpy as np

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.demography.projection import project
from neflow.demography.rates import Rates
from neflow.drivers.maturation.model import StageRates


def mature_shares(rates: Rates, stable_shares: Floats) -> Floats:
    """Each class's recruits relative to those from the peak age on, never falling with age."""
    mature = np.ones(rates.classes.count)
    for sex in (rates.classes.is_female, ~rates.classes.is_female):
        recruits = rates.recruits[sex]
        peak = int(recruits.argmax())
        plateau = np.average(recruits[peak:], weights=stable_shares[sex][peak:])
        mature[sex] = np.minimum(np.maximum.accumulate(recruits) / plateau, 1)
    return np.where(rates.classes.ages == 1, 0, mature)


def collapse_to_stages(rates: Rates) -> tuple[StageRates, float]:
    """The stages' rates and the yearly maturation rate, weighted by the stable age distribution."""
    if min(rates.classes.female, rates.classes.male) < 2:
        raise AnalysisError(
            "Juveniles and adults cannot be told apart with one age class",
            "Set age_classes to 2 or more for each sex.",
        )
    shares = project(rates).stable_shares
    mature = mature_shares(rates, shares)
    juveniles, adults = shares * (1 - mature), shares * mature
    if not (adults @ rates.recruits > 0 and juveniles @ rates.survival > 0):
        raise AnalysisError(
            "No animal breeds after the age of one, so there is no maturation to vary",
            "Leave the maturation analysis out for this population.",
        )
    still_juvenile = (shares * rates.survival) @ (1 - mature[rates.classes.successors])

    # Within each sex, as a difference between the sexes' means is not chance.
    recruit_variance = 0.0
    for sex in (rates.classes.is_female, ~rates.classes.is_female):
        total = shares[sex] @ rates.recruits[sex]
        squares = shares[sex] @ (rates.recruit_variance + rates.recruits**2)[sex]
        recruit_variance += float(squares - total**2 / adults[sex].sum())
    recruits = shares @ rates.recruits
    stages = StageRates(
        juvenile_survival=float(np.average(rates.survival, weights=juveniles)),
        adult_survival=float(np.average(rates.survival, weights=adults)),
        fecundity=float(recruits / 2 / adults.sum()),
        dispersion=float(max(recruit_variance, 0) / recruits),
    )
    return stages, float(1 - still_juvenile / (juveniles @ rates.survival))
