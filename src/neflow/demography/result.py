"""What the demographic stages hand to later stages."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.output import Output
from neflow.demography.estimate import Estimate
from neflow.demography.rates import Rates


@dataclass(frozen=True)
class Breeding:
    """The steps to recruitment, where nest records or a life table give them. NaN if unknown."""

    probability: Floats  # (classes,), of breeding in a year
    young_per_attempt: Floats  # (classes,), fledged in a year by an animal that breeds
    first_year_survival: float


@dataclass(frozen=True, kw_only=True)
class DemographyResult(Output):
    """Rates are corrected and balanced between the sexes, so `evaluate` takes them as they are.

    animal_years has a row for each animal aged one or more and each year it was seen:
        id, year, sex, immigrant; age (NaN if unknown), minimum_age;
        age_class (an index into the classes; -1 if the row is shared among several);
        survived (known to be alive a year later), recruits (young known to have reached age one);
        survivor_chance, recruit_chance (that a survivor, or a recruit, would be on record).
    """

    rates: Rates
    replicates: Rates  # one leading axis, which is empty if there are no intervals
    growth_rate: Estimate
    unscaled_growth_rate: Estimate  # before any scaling to λ = 1
    generation_time: Estimate
    demographic_variance: Estimate
    ne_over_n: Estimate
    ne_over_n_persistent: Estimate | None = None  # None for a life table
    years: tuple[int, int] | None = None  # the first and last breeding year
    animal_years: pd.DataFrame | None = None
    breeding: Breeding | None = None
    immigrant_share: float = 0.0  # of the animals that join the population
    animal_weights: pd.DataFrame | None = None  # by id: a column for each of the first replicates
    parent_detection: float = 1.0  # detection that only the parents reveal, in annual species


@dataclass(frozen=True, kw_only=True)
class SizesResult(Output):
    """`n` counts all animals aged one or more in `n_year`. With no N, the sizes are NaN.

    yearly: year, total, adults, breeders, source, for each year that has a number.
    """

    yearly: pd.DataFrame
    n: Estimate
    n_year: int | None
    n_source: Literal["census", "sightings", "none"]
    n_definition: str  # in words, for tables and the report
    harmonic_n: Estimate
    ne_over_n: Estimate
    ne: Estimate
    harmonic_ne: Estimate
    nb: Estimate
    ne_over_n_persistent: Estimate | None
    ne_persistent: Estimate | None
    years: tuple[int, int] | None  # as in DemographyResult
