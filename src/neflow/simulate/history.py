"""Everything that happened in a simulated population, whether or not anyone saw it."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Ints
from neflow.simulate.mating import NOBODY


@dataclass(frozen=True)
class Nests:
    """One entry per breeding attempt. Promiscuous broods have no single father."""

    year: Ints
    mother: Ints
    father: Ints
    young: Ints


@dataclass(frozen=True)
class History:
    """An animal is a position in these arrays; parents come before their young.

    Censuses run from `first_year`, which is negative after a burn-in, to `years - 1`.
    """

    first_year: int
    years: int
    female: Bools
    birth_year: Ints
    last_year: Ints  # of the last census that held it; the birth year if it died young
    mother: Ints  # NOBODY for founders and immigrants
    father: Ints
    nest: Ints
    immigrant: Bools
    nests: Nests

    @property
    def recruited(self) -> Bools:
        """Born in the population, and alive at the next census."""
        return (self.mother != NOBODY) & (self.last_year > self.birth_year)

    def alive(self, year: int) -> Ints:
        """The animals in that year's census, all aged one or more."""
        return np.flatnonzero((self.birth_year < year) & (year <= self.last_year))

    def census(self, minimum_age: int = 1) -> Ints:
        """Numbers of at least that age in years 0 to `years - 1`."""
        _, years = self.animal_years(minimum_age)
        return np.bincount(years, minlength=self.years)

    def animal_years(self, minimum_age: int = 1) -> tuple[Ints, Ints]:
        """Every animal and year from 0 in which it was at least that old, sorted by animal."""
        youngest = np.maximum(minimum_age, self.immigrant)  # immigrants arrive as yearlings
        first = np.maximum(self.birth_year + youngest, 0)
        spans = np.maximum(np.minimum(self.last_year, self.years - 1) - first + 1, 0)
        animals = np.repeat(np.arange(len(spans)), spans)
        starts = np.cumsum(spans) - spans
        return animals, first[animals] + np.arange(len(animals)) - starts[animals]
