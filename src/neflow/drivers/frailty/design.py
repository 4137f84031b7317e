"""One stage's covariates as columns of numbers, with what had to be left out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat
from neflow.core.records import FEMALE, MALE, UNKNOWN, Records
from neflow.mixed.covariates import values_by_year

# With more unsexed animals than this, having a sex on record is itself a sign of survival.
_MOST_UNSEXED = 0.05
_MOST_LEVELS = 12


@dataclass(frozen=True)
class Design:
    rows: pd.DataFrame  # the episodes with every covariate known
    covariates: dict[str, pd.DataFrame]  # each one's columns, named as terms
    counts: dict[str, int]
    caveats: tuple[Caveat, ...]

    def columns(self, names: Sequence[str]) -> pd.DataFrame:
        no_columns = pd.DataFrame(index=self.rows.index)
        return pd.concat([no_columns, *(self.covariates[name] for name in names)], axis=1)


def build_design(records: Records, rows: pd.DataFrame, names: Sequence[str], stage: str) -> Design:
    caveats: list[Caveat] = []
    values, carried = {}, 0
    for name in names:
        if name == "sex":  # always in the models, where it can be
            continue
        column, carried_here = values_by_year(records, name, rows)
        if column.nunique() < 2:
            caveats.append(_unusable(name, stage, "has fewer than two different values"))
        else:
            values[name], carried = column, carried + carried_here
    complete = pd.DataFrame(values, index=rows.index).notna().all(axis=1)
    if not complete.all():
        caveats.append(_incomplete(rows["died"], complete, stage))
    counts = {"missing_covariate": int((~complete).sum()), "values_carried_forward": carried}
    rows = rows[complete]

    candidates = {name: _columns(name, column[complete]) for name, column in values.items()}
    unsexed = (rows.drop_duplicates("id")["sex"] == UNKNOWN).mean()
    if unsexed > _MOST_UNSEXED:
        message = (
            f"Sex is left out of the {stage} models, because {unsexed:.0%} of these animals are "
            "unsexed, and often only those that live get a sex on record."
        )
        caveats.append(Caveat("frailty_sex_left_out", message, "note"))
    else:
        female = rows["sex"].map({FEMALE: 1.0, MALE: 0.0, UNKNOWN: 0.5})
        candidates = {"sex": female.to_frame("female"), **candidates}

    covariates: dict[str, pd.DataFrame] = {}
    for name, columns in candidates.items():
        if not has_full_rank(rows, pd.concat([*covariates.values(), columns], axis=1)):
            caveats.append(_unusable(name, stage, "adds nothing to age and the other covariates"))
        elif _has_uniform_kind(rows["died"], columns):
            reason = "marks a kind of animal that all died or all lived, which has no finite ratio"
            caveats.append(_unusable(name, stage, reason))
        else:
            covariates[name] = columns
    return Design(rows, covariates, counts, tuple(caveats))


def has_full_rank(rows: pd.DataFrame, columns: pd.DataFrame) -> bool:
    """A Cox model sees only differences within a set of animals at risk in which some died."""
    columns = columns.set_axis(range(columns.shape[1]), axis=1)
    risk_set = rows.groupby(["known_age", "time"]).ngroup()
    informative = rows["died"].groupby(risk_set).transform("any")
    within = (columns - columns.groupby(risk_set).transform("mean"))[informative]
    scaled = (within / columns.std().where(lambda spread: spread > 0, 1)).to_numpy(float)
    return scaled.size > 0 and np.linalg.matrix_rank(scaled, tol=1e-7) == columns.shape[1]


def _has_uniform_kind(died: pd.Series, columns: pd.DataFrame) -> bool:
    """For text, or a number with two values: does one value always end the same way?"""
    if (columns.nunique() > 2).any():
        return False
    return bool((died.groupby([columns[term] for term in columns]).nunique() < 2).any())


def _columns(name: str, values: pd.Series) -> pd.DataFrame:
    if pd.api.types.is_numeric_dtype(values):
        return values.astype(float).to_frame(name)
    levels = values.value_counts().sort_index()
    if len(levels) > _MOST_LEVELS:
        raise AnalysisError(
            f"The covariate `{name}` is text with {len(levels)} different values",
            f"Pool them into at most {_MOST_LEVELS}. If it should hold numbers, mend the cells "
            "that are not numbers.",
        )
    return pd.DataFrame(
        {
            f"{name}[{level}]": (values == level).astype(float)
            for level in levels.index.drop(levels.nlargest(1).index)
        },
        index=values.index,
    )


def _unusable(name: str, stage: str, reason: str) -> Caveat:
    message = f"`{name}` is left out of the {stage} models, because at that stage it {reason}."
    return Caveat("frailty_covariate_left_out", message)


def _incomplete(died: pd.Series, complete: pd.Series, stage: str) -> Caveat:
    return Caveat(
        "frailty_missing_covariates",
        f"{(~complete).sum()} of {len(died)} {stage} animal-years lack a covariate and are left "
        f"out of all the models. {died[~complete].mean():.0%} of them ended in death, against "
        f"{died.mean():.0%} of all. If animals are measured only when they live, the hazard "
        "ratios are biased.",
    )
