"""What parenthood says about detection: a named parent was alive that year, seen or not."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.records import FEMALE, MALE
from neflow.demography.animal_years import AnimalYears, Births
from neflow.demography.animals import NOBODY, Animals, animal_year_keys
from neflow.demography.chances import detection
from neflow.demography.tally import Layout, Tally, ratio
from neflow.demography.years import year_index
from neflow.survival.fitted import SurvivalFit

_EXCESS_Z = 3.0
_OLDEST_STRATUM = 6


@dataclass(frozen=True)
class Visibility:
    """Sightings of parents in the year of their young, and the number expected, by sex."""

    seen: Tally  # (2, 1)
    expected: Tally
    differs: Bools  # (2,)

    def __call__(self, weights: Floats) -> Floats:
        """Their ratio, shape (replicates, 2, 1); 1 unless it differs from that."""
        observed = ratio(self.seen(weights), self.expected(weights), 1.0)
        return np.where(self.differs[:, None], observed, 1.0)


def breeder_visibility(
    animals: Animals, births: Births, years: Ints, fit: SurvivalFit
) -> Visibility:
    """How much more often known parents are seen than other animals of their sex and age.

    That happens when animals are found at the nest, or a parent is named only if it is seen. The
    animals seen then hold more than their share of the young. Only years between two sightings are
    compared, since every animal is known to be alive in those.
    """
    spans = np.nan_to_num(animals.last_seen - animals.first_seen - 1).clip(min=0).astype(int)
    spans *= np.isin(animals.sex, [FEMALE, MALE])
    animal = np.repeat(np.arange(animals.count), spans)
    offset = np.arange(len(animal)) - np.repeat(np.cumsum(spans) - spans, spans)
    year = animals.first_seen[animal].astype(int) + 1 + offset
    inside = np.isin(year, years)
    animal, year = animal[inside], year[inside]

    age, male = animals.minimum_age(animal, year), animals.sex[animal] == MALE
    seen = animals.seen_in(animal, year)
    modelled = detection(fit, animals.sex[animal], age, year)
    stratum = 2 * np.minimum(age, _OLDEST_STRATUM) + male
    misfit = ratio(np.bincount(stratum, seen - modelled), np.bincount(stratum))
    expected = np.clip(modelled + misfit[stratum], 0, 1)

    parent, born = _parent_years(animals, births)
    bred = np.isin(
        animal_year_keys(animal, year_index(years, year)), animal_year_keys(parent, born)
    )
    layout = Layout(animals.count, (2, 1))
    sightings, chances, variance = (
        layout.tally(animal, male, np.zeros_like(animal), values * bred)
        for values in (seen, expected, expected * (1 - expected))
    )
    excess = ratio(sightings.total - chances.total, np.sqrt(variance.total))
    return Visibility(sightings, chances, excess[:, 0] > _EXCESS_Z)


def detection_from_parents(
    animals: Animals, births: Births, years: Ints, rows: AnimalYears
) -> Visibility | None:
    """The share of marked parents that were seen, where no adult is ever seen twice.

    Capture-recapture cannot tell detection from survival in such a population.
    """
    if rows.survived.any():
        return None
    parent, born = _parent_years(animals, births)
    marked = animals.first_seen[parent] < years[born]
    parent, born = parent[marked], born[marked]
    layout, male = Layout(animals.count, (2, 1)), animals.sex[parent] == MALE
    seen, named = (
        layout.tally(parent, male, np.zeros_like(parent), values)
        for values in (animals.seen_in(parent, years[born]), 1.0)
    )
    return Visibility(seen, named, seen.total[:, 0] > 0)


def _parent_years(animals: Animals, births: Births) -> tuple[Ints, Ints]:
    role, young = np.nonzero(births.recruit & (animals.parents != NOBODY))
    parent, year = animals.parents[role, young], births.year[young]
    first = np.unique(animal_year_keys(parent, year), return_index=True)[1]
    return parent[first], year[first]
