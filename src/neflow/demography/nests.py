"""What nest records add to the pedigree: attempts, and fledglings that were never marked."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats, Ints
from neflow.demography.animal_years import Births
from neflow.demography.animals import NOBODY, PARENTS, Animals
from neflow.demography.tally import ratio
from neflow.demography.years import year_index

# Fewer young than this, marked in their first year, give no useful first-year survival.
LEAST_MARKED = 10


@dataclass(frozen=True)
class Broods:
    """One entry per parent and year with a nest or young, and per nest with that parent unnamed."""

    parent: Ints  # NOBODY when unnamed
    year: Ints
    attempted: Floats  # 1 if there is a nest record
    fledglings: Floats  # in the nest records
    linked: Floats  # marked young that name this parent
    young: Floats  # the fledglings or, where the nests fall short, the pedigree's young
    unrecorded: Floats  # recruits that the fledglings missing from the pedigree would have added
    other_young: Floats  # (years,): young on record that belong to none of these broods


def list_broods(
    animals: Animals, births: Births, years: Ints, nests: pd.DataFrame, recruit_chance: Floats
) -> tuple[Broods, Broods]:
    """For mothers and for fathers."""
    year = year_index(years, nests["year"].to_numpy(int))
    nests, year = nests[year >= 0], year[year >= 0]
    returned = births.year[births.marked & births.recruit]
    survival = ratio(np.sum(1 / recruit_chance[returned]), births.marked.sum())
    mothers, fathers = (
        _broods(
            pd.DataFrame(
                {
                    "parent": animals.position(nests[name]),
                    "year": year,
                    "attempted": 1.0,
                    "fledglings": nests["fledglings"].to_numpy(float),
                }
            ),
            parent,
            births,
            return_rate=survival * recruit_chance,
        )
        for name, parent in zip(PARENTS, animals.parents, strict=True)
    )
    return mothers, fathers


def gives_first_year_survival(births: Births) -> bool:
    return bool(births.marked.sum() >= LEAST_MARKED and np.any(births.marked & births.recruit))


def _broods(nests: pd.DataFrame, parent: Ints, births: Births, return_rate: Floats) -> Broods:
    # An animal first found as a recruit stands for all the fledglings that it took to make one.
    late = (births.recruit & ~births.marked) * ratio(1, return_rate)[births.year]
    young = pd.DataFrame(
        {"parent": parent, "year": births.year, "linked": births.marked * 1.0, "late": late}
    )[births.marked | births.recruit]
    named = pd.concat([table[table["parent"] != NOBODY] for table in (nests, young)])
    named = named.groupby(["parent", "year"], as_index=False).sum()
    table = pd.concat([named, nests[nests["parent"] == NOBODY]]).fillna(0.0)
    year, fledglings, linked, found_late = (
        table[name].to_numpy() for name in ("year", "fledglings", "linked", "late")
    )
    attempted = np.minimum(table["attempted"].to_numpy(float), 1)
    complete = (attempted > 0) & (fledglings > linked)

    # Young on record without a link are first taken to be the nests' unlinked fledglings.
    unlinked = np.where(complete, fledglings - linked, 0)
    orphans = young[young["parent"] == NOBODY]
    years = len(return_rate)
    strays = np.bincount(orphans["year"], orphans["linked"] + orphans["late"], years)
    strays = strays + np.bincount(year, found_late * complete, years)
    vacancies = np.bincount(year, unlinked, years)
    never_recorded = np.maximum(1 - ratio(strays, vacancies), 0)
    return Broods(
        parent=table["parent"].to_numpy(int),
        year=year,
        attempted=attempted,
        fledglings=fledglings,
        linked=linked,
        young=np.where(complete, fledglings, linked + found_late),
        unrecorded=unlinked * (never_recorded * return_rate)[year],
        other_young=np.maximum(strays - vacancies, 0),
    )
