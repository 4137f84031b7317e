"""The animal-years that the models of recruits and fitness are fitted to."""

import numpy as np
import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.records import FEMALE, UNKNOWN
from neflow.demography.result import DemographyResult

# With more unsexed animals than this, having a sex on record is itself a sign of success.
_MOST_UNSEXED = 0.02


def grouped_animal_years(demography: DemographyResult, analysis: str) -> pd.DataFrame:
    """The demography's animal-years, with a `group` of animals that are expected to be alike.

    A group is a sex and age class. Animals of unknown age have their own, for their first year on
    record and for later ones. The sexes are pooled at any age at which many are unsexed.
    """
    if demography.animal_years is None:
        raise AnalysisError(
            f"The {analysis} analysis needs records of individual animals, not a life table",
            f"Give individuals and sightings tables, or leave `{analysis}` out of the drivers.",
        )
    rows, classes = demography.animal_years.reset_index(drop=True), demography.rates.classes
    oldest = max(classes.female, classes.male)

    def age_labels(last: int | np.ndarray) -> pd.Series:
        age = np.minimum(rows["age"].fillna(0), last).astype(int)
        known = "age_" + age.astype(str) + np.where(age == last, "+", "")
        unknown = np.where(rows["minimum_age"] > 1, "unknown_age", "unknown_age_new")
        return known.where(rows["age"].notna(), unknown)

    unsexed, pooled = rows["sex"] == UNKNOWN, age_labels(oldest)
    own_last = np.where(rows["sex"] == FEMALE, classes.female, classes.male)
    by_sex = (rows["sex"].astype(str) + "_" + age_labels(own_last)).where(~unsexed, "unsexed")
    many_unsexed = unsexed.groupby(pooled).transform("mean") > _MOST_UNSEXED
    return rows.assign(group=by_sex.where(~many_unsexed, pooled))
