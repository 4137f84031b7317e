"""The pedigree stage's result tables."""

from typing import get_args

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats, Ints
from neflow.pedigree.animals import Animals
from neflow.pedigree.completeness import Cohorts
from neflow.pedigree.kinship import generations_known, has_all_grandparents, recorded_kinship
from neflow.pedigree.rate import Drift
from neflow.pedigree.settings import ParentsMissing

TABLES = ("summary", "yearly", "cohorts", "animals")


def summary_table(cohorts: Cohorts, drift: Drift | None, kind: ParentsMissing) -> pd.DataFrame:
    def size(of: ParentsMissing) -> Floats:
        if drift is None:
            return np.full(3, np.nan)
        return np.array([drift.sizes[of].estimate, drift.sizes[of].lower, drift.sizes[of].upper])

    mothers, fathers = (cohorts if drift is None else drift.cohorts).known_shares
    generation_time = np.nan if drift is None else drift.sizes[kind].generation_time
    rows = [
        ("ne", *size(kind)),
        ("delta_f", *(1 / (2 * size(kind)[[0, 2, 1]]))),
        ("generation_time", generation_time, np.nan, np.nan),
        ("mothers_known", mothers, np.nan, np.nan),
        ("fathers_known", fathers, np.nan, np.nan),
        *((f"ne_{other}", *size(other)) for other in get_args(ParentsMissing)),
    ]
    return pd.DataFrame(rows, columns=["quantity", "estimate", "lower", "upper"])


def cohorts_table(cohorts: Cohorts, drift: Drift | None, kind: ParentsMissing) -> pd.DataFrame:
    increases = np.full(len(cohorts.years), np.nan)
    if drift is not None:
        increases[np.searchsorted(cohorts.years, drift.cohorts.years)] = drift.increases[kind]
    return pd.DataFrame(
        {
            "year": cohorts.years,
            "animals": cohorts.sizes,
            "mothers_known": _mean(cohorts.known[:, 0], cohorts.sizes),
            "fathers_known": _mean(cohorts.known[:, 1], cohorts.sizes),
            "coancestry_increase": increases,
        }
    )


def kinship_tables(animals: Animals) -> dict[str, pd.DataFrame]:
    kinship, depth = recorded_kinship(animals), generations_known(animals.pedigree)
    deep = has_all_grandparents(animals.pedigree).astype(float)
    present, numbers = animals.present, animals.numbers
    yearly = {
        "year": animals.years,
        "animals": numbers,
        "mean_kinship": kinship.by_year,
        "mean_inbreeding": _mean(kinship.inbreeding @ present, numbers),
        "with_grandparents": (deep @ present).astype(int),
        "inbreeding_with_grandparents": _mean(deep * kinship.inbreeding @ present, deep @ present),
        "generations_known": _mean(depth @ present, numbers),
    }
    by_animal = {
        "id": animals.pedigree.ids,
        "birth_year": pd.array(animals.birth_year, dtype="Int64"),
        "inbreeding": kinship.inbreeding,
        "mean_kinship": kinship.to_last_year,
        "generations_known": depth,
    }
    return {
        "yearly": pd.DataFrame(yearly),
        "animals": pd.DataFrame(by_animal).sort_values("id", ignore_index=True),
    }


def _mean(totals: Floats | Ints, counts: Floats | Ints) -> Floats:
    return np.asarray(totals / np.where(counts > 0, counts, np.nan))
