"""A population's field records, once read and checked.

The census of year t falls just before its breeding season. An animal born in t is aged 0 in t,
and first enters the census in t + 1.
"""

from dataclasses import dataclass

import pandas as pd

FEMALE, MALE, UNKNOWN = "female", "male", ""


@dataclass(frozen=True)
class Records:
    """Tidy tables. Ids are text, and unknown text is "".

    individuals: one row for every id named in any table, sorted by id.
        id, sex (FEMALE, MALE or UNKNOWN), mother, father;
        birth_year, death_year (Int64; the death year is the last whose census held the animal);
        immigrant (bool: marked as one by the user);
        listed (bool: False if known only as a parent, or from a sighting or nest).
        Further columns are the user's traits.
    sightings: one row per id and year, sorted. Further columns are the user's covariates.
        A sighting in the birth year is the marking of a young animal.
    nests: year, mother, father, fledglings; one row per attempt.
    sightings_from_lifespans: there were no sightings, so they list every year from birth to
        death (or to the last year of the records), and detection is 1 by construction.
    """

    individuals: pd.DataFrame
    sightings: pd.DataFrame | None = None
    nests: pd.DataFrame | None = None
    sightings_from_lifespans: bool = False
