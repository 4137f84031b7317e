"""Tables that describe the encounters themselves."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Ints
from neflow.core.encounters import Encounters
from neflow.survival.estimates import age_labels
from neflow.survival.study import UNKNOWN_AGE, UNSEXED, Study


def histories_table(encounters: Encounters) -> pd.DataFrame:
    digits = np.ascontiguousarray(encounters.seen, dtype=np.uint8) + ord("0")
    return pd.DataFrame(
        {
            "id": "" if encounters.ids is None else encounters.ids,
            "history": digits.view(f"S{digits.shape[1]}").ravel().astype(str),
            "count": encounters.count,
            "sex": encounters.sex,
            "group": encounters.group,
            "age_at_marking": pd.array(encounters.age_at_marking, dtype="Int64"),
            "lost": encounters.lost,
        }
    )


def m_array_table(study: Study, ages: tuple[int, ...]) -> pd.DataFrame:
    """The m-array in long form, by age class at release. `next_year` is empty for never."""
    releases, starts = study.releases, sorted({0, *ages})
    year = study.first_year + releases.occasion
    table = pd.DataFrame(
        {
            "age": np.searchsorted(starts, releases.age, side="right") - 1,
            "release_year": year,
            "next_year": pd.Series(year + releases.wait, dtype="Int64").where(releases.wait > 0),
            "animals": releases.count,
        }
    )
    table = table.groupby(["age", "release_year", "next_year"], dropna=False, as_index=False).sum()
    table.insert(2, "released", table.groupby(["age", "release_year"])["animals"].transform("sum"))
    return table.assign(age=np.array(age_labels(starts))[table["age"]])


def yearly_table(study: Study, alive: pd.DataFrame) -> pd.DataFrame:
    sightings = study.sightings

    def tally(among: Bools) -> Ints:
        counts = np.bincount(sightings.occasion, sightings.count * among, len(study.fieldwork))
        return counts.astype(int)

    counts = pd.DataFrame(
        {
            "year": study.years,
            "fieldwork": study.fieldwork,
            "marked": tally(sightings.is_first),
            "marked_young": tally((sightings.age == 0) & (not study.ages_since_marking)),
            "resighted": tally(~sightings.is_first),
            "missed": study.missed,
            "lost": tally(sightings.lost),
            "released": tally(~sightings.lost),
            "seen_again": tally(sightings.wait > 0),
        }
    )
    return counts.merge(alive, on="year")


def animal_counts(study: Study) -> dict[str, int]:
    sightings = study.sightings
    animals = sightings.select(sightings.is_first)
    aged = (animals.age < UNKNOWN_AGE) & (not study.ages_since_marking)
    kinds = {
        "marked_as_young": aged & (animals.age == 0),
        "marked_older": aged & (animals.age > 0),
        "unknown_age": ~aged,
        "unsexed": animals.sex == UNSEXED,
    }
    return {
        "animals": int(animals.count.sum()),
        **{kind: int(animals.count @ members) for kind, members in kinds.items()},
        "lost_on_capture": int(sightings.count @ sightings.lost),
        "releases": int(study.releases.count.sum()),
        "years_without_fieldwork": int(np.sum(~study.fieldwork)),
    }
