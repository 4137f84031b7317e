"""Vital rates from a life table, with what was assumed where it is silent."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Floats
from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat
from neflow.core.records import FEMALE, MALE
from neflow.demography.rates import Classes, Rates

# Published tables are rounded, so a limit may be passed by this much.
_ROUNDING = 0.01


def rates_from_table(table: pd.DataFrame, daughter_share: float) -> Rates:
    """`table` has the females and then the males, each by age from 1.

    A missing variance is that of Poisson counts among the animals that breed. A missing
    covariance is 0.
    """
    classes = Classes(*(int((table["sex"] == sex).sum()) for sex in (FEMALE, MALE)))
    survival, fecundity = column(table, "survival"), column(table, "fecundity")
    breeding = np.nan_to_num(column(table, "breeding_probability"), nan=1.0)
    _refuse(
        classes,
        (breeding == 0) & (fecundity > 0),
        "gives young to {}, whose breeding_probability is 0",
        "Fecundity is the mean over all animals of that age, breeding or not.",
    )
    poisson = fecundity + fecundity**2 * (1 / np.where(breeding > 0, breeding, 1) - 1)
    variance = column(table, "fecundity_variance")
    rates = Rates(
        classes=classes,
        survival=survival,
        recruits=fecundity,
        survival_variance=survival * (1 - survival),
        recruit_variance=np.where(np.isnan(variance), poisson, variance),
        covariance=np.nan_to_num(column(table, "covariance")),
        daughter_share=np.asarray(daughter_share),
    )
    _refuse(
        classes,
        (fecundity == 0) & (rates.recruit_variance > _ROUNDING),
        "gives a fecundity_variance to {}, which have no young",
        "Set it to 0, or correct the fecundity.",
    )
    _refuse(
        classes,
        abs(rates.covariance)
        > np.sqrt(rates.survival_variance * rates.recruit_variance) + _ROUNDING,
        "gives {} a covariance that needs a correlation beyond ±1",
        "Give the covariance between an animal's survival (0 or 1) and its number of young.",
    )
    # Those that die have b - cov / (1 - s) young on average, and those that survive b + cov / s.
    _refuse(
        classes,
        (rates.covariance > fecundity * (1 - survival) + _ROUNDING)
        | (rates.covariance < -fecundity * survival - _ROUNDING),
        "gives {} a covariance that needs a negative number of young",
        "It must lie between -fecundity x survival and fecundity x (1 - survival). If it comes "
        "from few animals, pool it over ages or leave it empty.",
    )
    return rates


def column(table: pd.DataFrame, name: str) -> Floats:
    return np.asarray(table[name].to_numpy(float, na_value=np.nan))


def is_assumed(table: pd.DataFrame, name: str) -> Bools:
    """The breeding classes for which the table leaves this column empty."""
    return np.isnan(column(table, name)) & (column(table, "fecundity") > 0)


def assumption_caveats(table: pd.DataFrame, rates: Rates) -> Iterator[Caveat]:
    if (assumed := is_assumed(table, "covariance")).any():
        yield Caveat(
            "life_table_covariance_assumed",
            f"The life table has no covariance for {name_classes(rates.classes, assumed)}, so "
            "survival and breeding are taken to be unrelated. If good breeders also survive "
            "better, Ne is lower.",
            "note",
        )
    fraction = rates.recruits % 1
    if (too_even := rates.recruit_variance < fraction * (1 - fraction) / 2 - _ROUNDING).any():
        yield Caveat(
            "life_table_variance_too_small",
            f"The fecundity_variance of {name_classes(rates.classes, too_even)} is far less than "
            "whole numbers of young allow, so Ne is too high. Give the variance among animals, "
            "not a squared standard error or the variance among years.",
        )


def name_classes(classes: Classes, chosen: Bools) -> str:
    """
    >>> name_classes(Classes(3, 2), np.array([False, True, True, True, False]))
    'females aged 2, 3 and males aged 1'
    """
    names = []
    for sex, its_classes in zip((FEMALE, MALE), classes.by_sex, strict=True):
        ages = classes.ages[its_classes][chosen[its_classes]].tolist()
        if len(ages) > 2 and ages[-1] - ages[0] == len(ages) - 1:
            names.append(f"{sex}s aged {ages[0]}-{ages[-1]}")
        elif ages:
            names.append(f"{sex}s aged {', '.join(map(str, ages))}")
    return " and ".join(names)


def _refuse(classes: Classes, faulty: Bools, fault: str, remedy: str) -> None:
    if faulty.any():
        raise AnalysisError(f"The life table {fault.format(name_classes(classes, faulty))}", remedy)
