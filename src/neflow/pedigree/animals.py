"""Every animal of the pedigree, with its cohort and its years in the population."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.records import Records
from neflow.mixed.relationship import Pedigree, prune_pedigree
from neflow.pedigree.gene_flow import generations
from neflow.pedigree.origins import born_outside
from neflow.survival.histories import encounters_from_records


@dataclass(frozen=True)
class Animals:
    """Arrays follow the pedigree's order."""

    pedigree: Pedigree
    birth_year: Floats  # NaN when unknown
    cohort: Floats  # the birth year, or else the latest that it can be; NaN if nothing dates it
    immigrant: Bools  # marked as one, or born to parents that lived elsewhere
    parent_age: float  # a rough generation time; NaN if no parent and young are dated
    years: Ints  # consecutive
    present: sparse.csc_array  # (animals, years): 1 if it was in that year's population

    @property
    def has_parent(self) -> Bools:
        """(animals, 2): whether the mother, and the father, is known."""
        return self.pedigree.parents >= 0

    @property
    def local(self) -> Bools:
        """Of known birth year, and not an immigrant."""
        return np.isfinite(self.birth_year) & ~self.immigrant

    @property
    def numbers(self) -> Ints:
        return np.diff(self.present.indptr)

    @property
    def joined(self) -> Bools:
        """In the population in some year, or a parent in it: not one of the young that died."""
        joined = self.present.sum(axis=1) > 0
        joined[self.pedigree.parents[self.has_parent & ~self.immigrant[:, None]]] = True
        return np.asarray(joined)


def follow_animals(records: Records) -> Animals:
    """A year's population is the animals aged one or more that are known to be alive.

    Without sightings it is the animals born in the generation before.
    """
    pedigree = prune_pedigree(records.individuals, records.individuals["id"])
    individuals = records.individuals.set_index("id").reindex(pedigree.ids)
    born = individuals["birth_year"].to_numpy(float, na_value=np.nan)
    immigrant = individuals["immigrant"].to_numpy(bool)
    if records.sightings is None:
        cohort = _before_their_young(born, pedigree)
        parent_age = _mean_age_of_parents(cohort, pedigree)
        first = born + 1
        last = np.minimum(born + np.fmax(np.round(parent_age), 1), pd.Series(first).max())
    else:
        seen = records.sightings.groupby("id")["year"].agg(["min", "max"]).reindex(pedigree.ids)
        first, last = seen.to_numpy(float).T
        cohort = _before_their_young(np.where(np.isnan(born), first - 1, born), pedigree)
        parent_age = _mean_age_of_parents(cohort, pedigree)
        first = first + (first == born)
        immigrant = immigrant | _born_outside(records, pedigree, born)
    years, present = _presence(first, last)
    return Animals(
        pedigree=pedigree,
        birth_year=born,
        cohort=cohort,
        immigrant=immigrant,
        parent_age=parent_age,
        years=years,
        present=present,
    )


def _born_outside(records: Records, pedigree: Pedigree, born: Floats) -> Bools:
    """By the encounter histories, in which young may be marked without having a sighting."""
    if records.sightings is None or records.sightings.empty:
        return np.zeros(len(born), dtype=bool)
    encounters = encounters_from_records(records)
    seen, animal = encounters.seen, pedigree.ids.get_indexer(pd.Index(np.asarray(encounters.ids)))
    first, last = np.full((2, len(born)), np.nan)
    first[animal] = encounters.first_year + seen.argmax(axis=1)
    last[animal] = encounters.first_year + seen.shape[1] - 1 - seen[:, ::-1].argmax(axis=1)
    nobody_missed = bool(seen.sum() == np.sum(last[animal] - first[animal] + 1))
    return born_outside(born, pedigree.parents.T, first, last, encounters.first_year, nobody_missed)


def _before_their_young(cohort: Floats, pedigree: Pedigree) -> Floats:
    """Move each parent's cohort, if need be, to the year before its first young's."""
    cohort = np.append(cohort, np.nan)  # the extra place takes what is meant for unknown parents
    for young in reversed(generations(pedigree.depth)):
        np.fmin.at(cohort, pedigree.parents[young].ravel(), np.repeat(cohort[young] - 1, 2))
    return cohort[:-1]


def _mean_age_of_parents(cohort: Floats, pedigree: Pedigree) -> float:
    """Over the later half of births, since the first parents are older than they seem."""
    young, role = np.nonzero((pedigree.parents >= 0) & np.isfinite(cohort)[:, None])
    if len(young) == 0:
        return np.nan
    ages = cohort[young] - cohort[pedigree.parents[young, role]]
    return float(ages[cohort[young] >= np.median(cohort[young])].mean())


def _presence(first: Floats, last: Floats) -> tuple[Ints, sparse.csc_array]:
    spans = np.where(first <= last, last - first + 1, 0).astype(int)
    animal = np.repeat(np.arange(len(spans)), spans)
    year = (first[animal] + np.arange(len(animal)) - (np.cumsum(spans) - spans)[animal]).astype(int)
    years = np.arange(year.min(), year.max() + 1) if len(year) else year
    places = (animal, np.searchsorted(years, year))
    return years, sparse.csc_array((np.ones(len(animal)), places), shape=(len(spans), len(years)))
