"""The eigen-analysis of an age-classified matrix in closed form (the Euler-Lotka equation).

It gives what `projection.project` gives, at a cost that is linear in the number of classes.
"""

from collections.abc import Callable

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.projection import Projection
from neflow.demography.rates import Rates

_BISECTIONS = 46


def class_sizes(rates: Rates, growth_rate: Floats) -> Floats:
    """Animals in each class per first-class animal, at the stable structure for this λ."""
    staying = rates.survival / growth_rate[..., None]
    daughters = np.asarray(rates.daughter_share)
    sizes = np.empty_like(staying)
    for ages, share in zip(rates.classes.by_sex, (daughters, 1 - daughters), strict=True):
        size, onward = sizes[..., ages], staying[..., ages]
        size[..., 0] = share
        size[..., 1:] = share[..., None] * np.cumprod(onward[..., :-1], axis=-1)
        size[..., -1] /= 1 - onward[..., -1]
    return sizes


def replacement(rates: Rates, growth_rate: Floats) -> tuple[Floats, Floats]:
    """Recruits of mothers, and of fathers, over the number that growth at this λ needs."""
    young = class_sizes(rates, growth_rate) * rates.recruits / growth_rate[..., None]
    females, males = rates.classes.by_sex
    return young[..., females].sum(axis=-1), young[..., males].sum(axis=-1)


def solve_growth_rate(rates: Rates, combine: Callable[[Floats, Floats], Floats]) -> Floats:
    """The λ at which the sexes' combined replacement is 1.

    NaN if there is none above the survival of both last classes: nobody breeds, or animals past
    breeding would come to fill the population.
    """
    floor = rates.survival[..., rates.classes.last].max(axis=-1)
    low, high = floor, 1 + rates.recruits.max(axis=-1)
    with np.errstate(all="ignore"):
        for _ in range(_BISECTIONS):
            middle = np.asarray((low + high) / 2)
            too_low = combine(*replacement(rates, middle)) > 1
            low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.where(low > floor, (low + high) / 2, np.nan)


def project_by_age(rates: Rates) -> Projection:
    growth_rate = solve_growth_rate(rates, lambda mothers, fathers: (mothers + fathers) / 2)
    sizes = class_sizes(rates, growth_rate)
    shares = sizes / sizes.sum(axis=-1, keepdims=True)

    # Values are first found in units of the value that a parent gains from one recruit.
    values = np.empty_like(shares)
    for index in reversed(range(rates.classes.count)):
        survival, recruits = rates.survival[..., index], rates.recruits[..., index]
        if index in rates.classes.last:
            values[..., index] = recruits / (growth_rate - survival)
        else:
            values[..., index] = (recruits + survival * values[..., index + 1]) / growth_rate
    total_value = (shares * values).sum(axis=-1)
    generation_time = growth_rate * total_value / (shares * rates.recruits).sum(axis=-1)
    return Projection(growth_rate, shares, values / total_value[..., None], generation_time)
