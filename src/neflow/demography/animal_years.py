"""Each animal's survival and recruits in each breeding year in which it was seen.

Being seen in a year says nothing about what follows. Adding the years in which an animal is
known to have been alive only because it was seen later, or bred, would select on the outcome.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints, Texts
from neflow.demography.animals import NOBODY, Animals, animal_year_keys
from neflow.demography.years import year_index


@dataclass(frozen=True)
class Births:
    """One entry per animal."""

    year: Ints  # an index into the breeding years; -1 unless it was born locally in one of them
    recruit: Bools  # born locally in a breeding year, and seen at age one or more
    marked: Bools  # born locally in a breeding year, and marked then


@dataclass(frozen=True)
class AnimalYears:
    """Sorted by animal and year."""

    animal: Ints
    year: Ints  # an index into the breeding years
    sex: Texts
    age: Ints  # the minimum, where it is not known
    age_known: Bools
    survived: Bools  # seen in a later year
    recruits: Floats
    brood_pairs: Floats  # ordered pairs of those recruits that came from one brood

    def sum_by_parent(self, parent: Ints, year: Ints, values: Floats | float = 1.0) -> Floats:
        return _sum_into(animal_year_keys(self.animal, self.year), parent, year, values)


def local_births(animals: Animals, years: Ints, parentless_are_local: bool) -> Births:
    local = ~animals.marked_immigrant & ~animals.born_outside
    if not parentless_are_local:
        local &= ~animals.parentless
    year = np.where(local, year_index(years, animals.birth_year), -1)
    return Births(year, (year >= 0) & animals.recruited, (year >= 0) & animals.marked_young)


def list_animal_years(animals: Animals, births: Births, years: Ints) -> AnimalYears:
    age = animals.minimum_age(animals.sighted, animals.sighting_year)
    year = year_index(years, animals.sighting_year)
    kept = (age > 0) & (year >= 0)
    animal, year, age = animals.sighted[kept], year[kept], age[kept]

    keys = animal_year_keys(animal, year)
    mother, father = animals.parents[:, births.recruit]
    born = births.year[births.recruit]
    brood = animal_year_keys(mother, born)
    maternal, full = _others_alike(brood), _others_alike(brood * (animals.count + 1) + father + 1)
    return AnimalYears(
        animal=animal,
        year=year,
        sex=animals.sex[animal],
        age=age,
        age_known=~np.isnan(animals.birth_year[animal]),
        survived=animals.last_seen[animal] > years[year],
        recruits=_sum_into(keys, mother, born, 1.0) + _sum_into(keys, father, born, 1.0),
        brood_pairs=_sum_into(keys, mother, born, maternal) + _sum_into(keys, father, born, full),
    )


def _others_alike(keys: Ints) -> Floats:
    _, group, sizes = np.unique(keys, return_inverse=True, return_counts=True)
    return sizes[group] - 1.0


def _sum_into(keys: Ints, parent: Ints, year: Ints, values: Floats | float) -> Floats:
    """Add each value to its parent's row for that year, if there is such a row."""
    wanted = animal_year_keys(parent, year)
    row = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    found = (keys[row] == wanted) & (parent != NOBODY)
    amounts = np.broadcast_to(values, found.shape)[found]
    return np.bincount(row[found], amounts, len(keys)).astype(float)
