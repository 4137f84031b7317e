"""Scaling of fecundity, so that the sexes agree or the population is stable."""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.rates import Rates
from neflow.demography.renewal import replacement, solve_growth_rate


@dataclass(frozen=True)
class Balanced:
    """Rates after scaling, and the factor applied to each sex's fecundity, shape (...)."""

    rates: Rates
    female_factor: Floats
    male_factor: Floats


def scale_recruits(rates: Rates, factor: Floats, lowest_variance: float = 0.0) -> Rates:
    """Change each recruit's chance of being counted by `factor`, shape (..., classes).

    Poisson reproduction stays Poisson (Crow and Morton 1955).
    """
    variance = factor**2 * rates.recruit_variance + factor * (1 - factor) * rates.recruits
    return replace(
        rates,
        recruits=factor * rates.recruits,
        recruit_variance=np.maximum(variance, lowest_variance),
        covariance=factor * rates.covariance,
    )


def scale_to_growth_rate(rates: Rates, growth_rate: Floats | float = 1.0) -> Balanced:
    """Scale each sex's fecundity so that it alone gives this λ. NaN where it cannot."""
    target = np.broadcast_to(growth_rate, rates.survival.shape[:-1])
    with np.errstate(all="ignore"):
        female, male = (
            np.where((ratio > 0) & np.isfinite(ratio), 1 / ratio, np.nan)
            for ratio in replacement(rates, target)
        )
    factor = np.where(rates.classes.is_female, female[..., None], male[..., None])
    return Balanced(scale_recruits(rates, factor), female, male)


def balance_sexes(rates: Rates, male_weight: float = 0.0) -> Balanced:
    """Make mothers and fathers produce the same number of young at the stable structure.

    That number is the geometric mean of the two, with `male_weight` on the fathers': at 0 only
    male fecundity changes. Rates that are already balanced come back unchanged.
    """
    growth_rate = solve_growth_rate(
        rates, lambda mothers, fathers: mothers ** (1 - male_weight) * fathers**male_weight
    )
    return scale_to_growth_rate(rates, growth_rate)


def one_sex_growth_rates(rates: Rates) -> tuple[Floats, Floats]:
    """λ of the female line alone and of the male line alone."""
    first, second = (
        solve_growth_rate(_without_other_sex(rates, keep), np.add)
        for keep in (rates.classes.is_female, ~rates.classes.is_female)
    )
    return first, second


def _without_other_sex(rates: Rates, keep: np.ndarray) -> Rates:
    return replace(rates, survival=rates.survival * keep, recruits=rates.recruits * keep)
