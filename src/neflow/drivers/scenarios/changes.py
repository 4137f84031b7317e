"""What a change to one rate does to the moments that depend on it."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from neflow.core.arrays import Bools, Floats
from neflow.core.records import FEMALE, MALE
from neflow.demography.balance import scale_recruits
from neflow.demography.rates import Classes, Rates
from neflow.drivers.scenarios.settings import Change

# No action is taken to make animals immortal.
MOST_SURVIVAL = 0.99


def apply_changes(rates: Rates, changes: Iterable[Change]) -> Rates:
    """The sexes are left unbalanced."""
    for change in changes:
        if change.rate == "first_year_survival":
            rates = _first_year_survival(rates, change)
        elif change.rate == "daughter_share":
            rates = replace(rates, daughter_share=rates.daughter_share * change.value)
        else:
            value = 1 - change.value if change.rate == "harvest" else change.value
            factor = np.where(affected(rates.classes, change), value, 1.0)
            rates = _BY_CLASS[change.rate](rates, factor)
    return rates


def is_capped(rates: Rates, changes: Iterable[Change]) -> bool:
    """Whether a survival or a variance meets its limit, and so changes by less than was asked."""
    for change in changes:
        before, rates = rates, apply_changes(rates, [change])
        if change.rate in ("survival", "recruit_variance"):
            factor = np.where(affected(rates.classes, change), change.value, 1.0)
            if not np.allclose(getattr(rates, change.rate), getattr(before, change.rate) * factor):
                return True
    return False


def affected(classes: Classes, change: Change) -> Bools:
    of_age = (classes.ages >= change.from_age) & (classes.ages <= (change.to_age or np.inf))
    return of_age & (classes.sexes == change.sex) if change.sex else of_age


def _survival(rates: Rates, factor: Floats) -> Rates:
    """Keeps the log-odds of survival that go with each extra recruit."""
    old = rates.survival
    new = np.minimum(old * factor, np.maximum(old, MOST_SURVIVAL))
    spread = _ratio(new * (1 - new), old * (1 - old))
    return replace(
        rates,
        survival=new,
        survival_variance=np.where(old < 1, spread * rates.survival_variance, new * (1 - new)),
        covariance=spread * rates.covariance,
    )


def _harvest(rates: Rates, spared: Floats) -> Rates:
    """Animals are taken at random, whatever their breeding success."""
    variance = spared**2 * rates.survival_variance + spared * (1 - spared) * rates.survival
    return replace(
        rates,
        survival=spared * rates.survival,
        survival_variance=variance,
        covariance=spared * rates.covariance,
    )


def _fecundity(rates: Rates, factor: Floats) -> Rates:
    scaled = scale_recruits(rates, factor)
    return replace(scaled, recruit_variance=_possible(scaled.recruit_variance, scaled, rates))


def _first_year_survival(rates: Rates, change: Change) -> Rates:
    daughters = rates.daughter_share * (1 if change.sex == MALE else change.value)
    sons = (1 - rates.daughter_share) * (1 if change.sex == FEMALE else change.value)
    total = np.asarray(daughters + sons)
    return replace(_fecundity(rates, total[..., None]), daughter_share=daughters / total)


def _recruit_variance(rates: Rates, factor: Floats) -> Rates:
    return _with_variance(rates, rates.recruit_variance * factor)


def _skew(rates: Rates, factor: Floats) -> Rates:
    beyond_chance = np.maximum(rates.recruit_variance - rates.recruits, 0)
    return _with_variance(rates, rates.recruit_variance + (factor - 1) * beyond_chance)


def _with_variance(rates: Rates, variance: Floats) -> Rates:
    """Keeps the slope of survival on recruits."""
    variance = _possible(variance, rates, rates)
    covariance = rates.covariance * _ratio(variance, rates.recruit_variance)
    return replace(rates, recruit_variance=variance, covariance=covariance)


def _possible(variance: Floats, new: Rates, old: Rates) -> Floats:
    """Whole numbers with a given mean have a least variance.

    A variance within years can start below that of the overall mean, and may stay as far below.
    """
    least_new, least_old = ((rates.recruits % 1) * (1 - rates.recruits % 1) for rates in (new, old))
    return np.maximum(variance, least_new * np.minimum(_ratio(old.recruit_variance, least_old), 1))


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.where(denominator > 0, numerator / np.where(denominator > 0, denominator, 1), 1)


_BY_CLASS: dict[str, Callable[[Rates, Floats], Rates]] = {
    "survival": _survival,
    "harvest": _harvest,
    "fecundity": _fecundity,
    "recruit_variance": _recruit_variance,
    "skew": _skew,
}
