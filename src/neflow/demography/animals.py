"""The animals that bear on the estimate, as arrays. An animal is a position in them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Floats, Ints, Texts
from neflow.core.records import Records
from neflow.demography.chances import founders_found
from neflow.pedigree.origins import born_outside
from neflow.survival.result import SurvivalResult

NOBODY = -1
PARENTS = ("mother", "father")
_YEARS = 100_000  # more than any calendar year, so that an animal and a year make one number


def animal_year_keys(animal: Ints, year: Ints | Floats) -> Ints:
    return animal.astype(np.int64) * _YEARS + year.astype(np.int64)


@dataclass(frozen=True)
class Animals:
    """Every animal in the encounter histories, and every parent named for one or for a nest."""

    ids: Texts
    sex: Texts
    birth_year: Floats  # NaN when unknown
    parents: Ints  # (2, animals): mothers, then fathers; NOBODY when unknown
    marked_immigrant: Bools
    born_outside: Bools  # not marked as young, and its named parents were not in the population
    newcomer: Bools  # of unknown age and origin, and first seen too late to be a founder
    listed: Bools
    first_seen: Floats  # NaN if never
    last_seen: Floats
    in_encounters: Ints  # the animal of each encounter history
    sighted: Ints  # with sighting_year, one entry per sighting, sorted by animal and year
    sighting_year: Ints
    fathers_from_nests: int

    @property
    def count(self) -> int:
        return len(self.ids)

    @property
    def marked_young(self) -> Bools:
        return np.asarray(self.first_seen == self.birth_year)

    @property
    def recruited(self) -> Bools:
        """Of known age, and seen at age one or more."""
        return np.asarray(self.last_seen > self.birth_year)

    @property
    def parentless(self) -> Bools:
        return np.asarray((self.parents == NOBODY).all(axis=0))

    def position(self, ids: pd.Series) -> Ints:
        return np.asarray(pd.Index(self.ids).get_indexer(pd.Index(ids)))

    def seen_in(self, animal: Ints, year: Ints | Floats) -> Bools:
        sightings = animal_year_keys(self.sighted, self.sighting_year)
        return np.isin(animal_year_keys(animal, year), sightings)

    def minimum_age(self, animal: Ints, year: Ints) -> Ints:
        """The age where it is known. Any other animal was at least one when first seen."""
        born = np.where(np.isnan(self.birth_year), self.first_seen - 1, self.birth_year)
        return np.asarray(year - born[animal]).astype(int)


def list_animals(records: Records, survival: SurvivalResult, newcomers_local: bool) -> Animals:
    """Sightings come from the encounter histories, so that the fitted model describes them."""
    encounters = survival.encounters
    individuals, fathers_from_nests = _with_fathers_from_nests(records)
    encountered = individuals["id"].isin(pd.Index(np.asarray(encounters.ids)))
    tables = [individuals[encountered], *([] if records.nests is None else [records.nests])]
    named = pd.concat([table[parent] for table in tables for parent in PARENTS])
    individuals = individuals[encountered | individuals["id"].isin(named)]

    index = pd.Index(individuals["id"])
    in_encounters = index.get_indexer(pd.Index(np.asarray(encounters.ids)))
    row, occasion = np.nonzero(encounters.seen)
    order = np.argsort(in_encounters[row], kind="stable")
    sighted, year = in_encounters[row][order], encounters.first_year + occasion[order]
    first_seen, last_seen = np.full((2, len(index)), np.nan)
    np.fmin.at(first_seen, sighted, year.astype(float))
    np.fmax.at(last_seen, sighted, year.astype(float))

    birth_year = individuals["birth_year"].to_numpy(float, na_value=np.nan)
    parents = np.stack([index.get_indexer(pd.Index(individuals[name])) for name in PARENTS])
    perfect = survival.fit.perfect_detection
    outside = born_outside(
        birth_year, parents, first_seen, last_seen, encounters.first_year, perfect
    )
    immigrant = individuals["immigrant"].to_numpy(bool)
    newcomer = np.isnan(birth_year) & ~immigrant & (first_seen > founders_found(survival.fit))
    if newcomers_local:
        birth_year = np.where(newcomer, first_seen - 1, birth_year)
    return Animals(
        ids=individuals["id"].to_numpy(str),
        sex=individuals["sex"].to_numpy(str),
        birth_year=birth_year,
        parents=parents,
        marked_immigrant=immigrant,
        born_outside=outside & ~immigrant,
        newcomer=newcomer,
        listed=individuals["listed"].to_numpy(bool),
        first_seen=first_seen,
        last_seen=last_seen,
        in_encounters=in_encounters,
        sighted=sighted,
        sighting_year=year,
        fathers_from_nests=fathers_from_nests,
    )


def _with_fathers_from_nests(records: Records) -> tuple[pd.DataFrame, int]:
    """A pedigree with no fathers at all takes each mother's mate of that year, if she had one."""
    individuals, nests = records.individuals, records.nests
    if nests is None or (individuals["father"] != "").any():
        return individuals, 0
    mates = nests[nests["mother"] != ""].drop_duplicates(["mother", "year", "father"])
    mates = mates.drop_duplicates(["mother", "year"], keep=False)
    mate_of = mates.astype({"year": float}).set_index(["mother", "year"])["father"]
    births = individuals["birth_year"].to_numpy(float, na_value=np.nan)
    broods = pd.MultiIndex.from_arrays([individuals["mother"], births])
    fathers = mate_of.reindex(broods).fillna("").to_numpy()
    return individuals.assign(father=fathers), int(np.sum(fathers != ""))
