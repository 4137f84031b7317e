"""The field records that an imperfect observer would make of a simulated population."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Ints
from neflow.core.records import FEMALE, MALE, UNKNOWN, Records
from neflow.simulate.history import History
from neflow.simulate.mating import NOBODY


@dataclass(frozen=True, kw_only=True)
class Observation:
    """The defaults give complete records. Every young is marked in the year of its birth."""

    first_year: int = 2001
    detection: float | Sequence[float] = 1.0  # of animals aged one or more; or one for each year
    mothers_known: float = 1.0  # for each young or, with nest records, for each nest
    fathers_known: float = 1.0
    sexed_from_age: int = 0  # an animal is sexed if it is a known parent, or is seen this old
    founder_ages_known: bool = True  # of those alive at the first census
    immigrant_ages_known: bool = False
    immigrants_marked: bool = True  # if not, nothing tells them from local animals
    nests: bool = False


def animal_ids(animals: Ints) -> list[str]:
    """Ids that sort as the animals' positions in the History do; "" for NOBODY."""
    return ["" if animal == NOBODY else f"A{animal:07d}" for animal in animals.tolist()]


def observe(history: History, observation: Observation, rng: np.random.Generator) -> Records:
    """Records of years 0 onwards. Deaths are never seen, and founders' parents are not known."""
    animals, years = history.animal_years(minimum_age=0)
    ages = years - history.birth_year[animals]
    detection = np.broadcast_to(observation.detection, history.years)
    seen = (ages == 0) | (rng.random(len(years)) < detection[years])
    animals, years, ages = animals[seen], years[seen], ages[seen]

    mother, nest_mother = _known_parents(history, observation, FEMALE, rng)
    father, nest_father = _known_parents(history, observation, MALE, rng)
    parent = _among(history, np.concatenate([mother, father, nest_mother, nest_father]))
    sighted = _among(history, animals)
    sexed = parent | _among(history, animals[ages >= observation.sexed_from_age])
    founder = (history.birth_year < 0) & ~history.immigrant
    aged = sighted & np.where(
        history.immigrant,
        observation.immigrant_ages_known,
        ~founder | observation.founder_ages_known,
    )
    arrived = history.immigrant & (history.birth_year >= 0)

    known = np.flatnonzero(sighted | parent)
    ids = np.full(len(history.female) + 1, "", dtype=object)  # NOBODY picks the last
    ids[known] = animal_ids(known)
    sex = np.array([UNKNOWN, MALE, FEMALE], dtype=object)[sexed * (1 + history.female)]
    birth_year = history.birth_year[known] + observation.first_year
    individuals = pd.DataFrame(
        {
            "id": ids[known],
            "sex": sex[known],
            "mother": ids[mother[known]],
            "father": ids[father[known]],
            "birth_year": pd.arrays.IntegerArray(birth_year, ~aged[known]),
            "death_year": pd.arrays.IntegerArray(birth_year.copy(), np.ones(len(known), bool)),
            "immigrant": (arrived & sighted)[known] & observation.immigrants_marked,
            "listed": sighted[known],
        }
    )
    sightings = pd.DataFrame({"id": ids[animals], "year": years + observation.first_year})
    if not observation.nests:
        return Records(individuals, sightings)
    studied = history.nests.year >= 0
    nests = pd.DataFrame(
        {
            "year": history.nests.year[studied] + observation.first_year,
            "mother": ids[nest_mother[studied]],
            "father": ids[nest_father[studied]],
            "fledglings": history.nests.young[studied],
        }
    )
    return Records(individuals, sightings, nests)


def _known_parents(
    history: History, observation: Observation, sex: str, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """The recorded parent of that sex for each animal, and for each nest."""
    of_young, of_nest, share = (
        (history.mother, history.nests.mother, observation.mothers_known)
        if sex == FEMALE
        else (history.father, history.nests.father, observation.fathers_known)
    )
    if observation.nests:
        nest_known = (rng.random(len(of_nest)) < share) & (history.nests.year >= 0)
        known = np.append(nest_known, False)[history.nest]
    else:
        nest_known = np.zeros(len(of_nest), dtype=bool)
        known = (rng.random(len(of_young)) < share) & (history.birth_year >= 0)
    return np.where(known, of_young, NOBODY), np.where(nest_known, of_nest, NOBODY)


def _among(history: History, animals: Ints) -> Bools:
    among = np.zeros(len(history.female), dtype=bool)
    among[animals[animals != NOBODY]] = True
    return among
