"""What each animal-year adds to next year's reproductive value at equilibrium."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.records import FEMALE, MALE, UNKNOWN
from neflow.drivers.density.equilibrium import Equilibrium


def add_contributions(rows: pd.DataFrame, equilibrium: Equilibrium) -> pd.DataFrame:
    """Adds two columns, which are NaN where an outcome had no chance of being on record.

    contribution: the animal's own value if it survived, and half that of each recruit.
    tally: the same, but with each recruit credited whole to the better-known parent. Mates share
        their recruits, so only this varies between animals as independently as a year's sum needs.
    """
    rates, projection = equilibrium.rates, equilibrium.evaluation.projection
    values, classes = projection.reproductive_values, rates.classes
    shares = _class_shares(rows, equilibrium)
    survivor_chance, recruit_chance = (
        rows[name].where(rows[name] > 0) for name in ("survivor_chance", "recruit_chance")
    )
    own = shares @ values[classes.successors] * rows["survived"] / survivor_chance

    # Recruits are scaled as the matrix is, so that they weigh as they do in a stable population.
    recruits = rows["recruits"] / recruit_chance
    expected = pd.Series(shares @ rates.recruits, rows.index).where(recruits.notna())
    counted, wanted = (
        column.groupby(rows["sex"]).transform("sum") for column in (recruits, expected)
    )
    daughters = float(rates.daughter_share)
    recruit_value = daughters * values[0] + (1 - daughters) * values[classes.female]
    young = recruit_value * recruits * (wanted / counted).where(counted > 0, 0)

    parent = max((FEMALE, MALE), key=lambda sex: rows.loc[rows["sex"] == sex, "recruits"].sum())
    return rows.assign(
        contribution=own + young / 2, tally=own + young.where(rows["sex"] == parent, 0)
    )


def yearly_growth(rows: pd.DataFrame) -> pd.DataFrame:
    """By year: `growth` in reproductive value relative to the mean, its `variance` from chance in
    the animals' own fates, and the `value` that the animals started with."""
    rows = rows[rows["tally"].notna()]
    expected = rows.groupby("group")["tally"].transform("mean")
    by_year = pd.DataFrame({"tally": rows["tally"], "value": expected}).groupby(rows["year"])
    totals = by_year.sum()
    totals = totals[totals["value"] > 0]
    growth = totals["tally"] / totals["value"]
    squares = ((rows["tally"] - expected * rows["year"].map(growth)) ** 2).sum()
    freedom = max(len(rows) - len(totals) - rows["group"].nunique() + 1, 1)
    dispersion = squares / totals["value"].sum() * len(rows) / freedom
    return pd.DataFrame(
        {"growth": growth, "variance": dispersion / totals["value"], "value": totals["value"]}
    )


def _class_shares(rows: pd.DataFrame, equilibrium: Equilibrium) -> Floats:
    """(rows, classes): the chance of each class that an animal's sex and age allow."""
    classes = equilibrium.rates.classes
    sex = rows["sex"].to_numpy(str)[:, None]
    youngest = rows["age"].fillna(rows["minimum_age"]).to_numpy(float)[:, None]
    oldest = rows["age"].fillna(np.inf).to_numpy(float)[:, None]
    pooled = classes.successors == np.arange(classes.count)
    possible = (
        ((sex == classes.sexes) | (sex == UNKNOWN))
        & (pooled | (classes.ages >= youngest))
        & (classes.ages <= oldest)
    )
    # A class that no animal reaches in the matrix may still hold one in the records.
    weights = possible * np.maximum(equilibrium.evaluation.projection.stable_shares, 1e-12)
    return weights / weights.sum(axis=1, keepdims=True)
