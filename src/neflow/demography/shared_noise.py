"""Chance that animals share, and that resampling them one by one would average away."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtrc

from neflow.core.arrays import Floats
from neflow.demography.balance import scale_recruits
from neflow.demography.point import PointEstimate
from neflow.demography.rates import Rates
from neflow.demography.tally import ratio

# Keeps the tails of a very short study from overflowing.
_LEAST_FREEDOM = 3
_SIGNIFICANCE = 0.05


@dataclass(frozen=True)
class YearVariation:
    """Standard deviations between years, beyond what chance among the animals explains."""

    recruits: float  # relative to the mean
    survival: float  # on the logit scale
    years: int


def share_young_between_sexes(point: PointEstimate, drawn: Rates, animals: Floats) -> Rates:
    """Give the fathers of each replicate the same surplus or shortage of young as its mothers.

    They are the same young. Drawn apart and then balanced, the two counts would be treated as
    independent evidence, and the interval would be too narrow. `animals` is (replicates, classes).
    """
    if not point.sample.sex_measured.all():
        return drawn
    female = drawn.classes.is_female
    young = point.measured.rates.recruits * point.measured.cells.animals.sum(axis=-1)
    mothers, fathers = (
        ratio((drawn.recruits * animals) @ sex, young @ sex) for sex in (female, ~female)
    )
    return scale_recruits(drawn, np.where(female, 1.0, ratio(mothers, fathers, 1.0)[:, None]))


def year_variation(point: PointEstimate) -> YearVariation:
    """Yearly totals are compared with what the classes' means and variances predict."""
    cells, rates = point.measured.cells, point.measured.rates
    animals = cells.animals[0]
    survival = rates.survival[0][:, None]
    survival_variance = _excess_variance(
        animals, cells.survival[0], cells.raw_survival_squares[0], survival * (1 - survival)
    )
    # Both sexes count the same young, so one of them holds all the evidence.
    female = point.sample.classes.is_female
    counted = animals * cells.measured * (female == point.sample.sex_measured[0])[:, None]
    recruit_variance = _excess_variance(
        counted, cells.recruits[0], cells.raw_recruit_squares[0], rates.recruits[0][:, None]
    )
    return YearVariation(np.sqrt(recruit_variance), np.sqrt(survival_variance), animals.shape[1])


def add_year_variation(drawn: Rates, variation: YearVariation, rng: np.random.Generator) -> Rates:
    """Another study would have met another mix of good and bad years."""
    count, years = len(drawn.survival), variation.years
    errors = rng.standard_t(max(years - 1, _LEAST_FREEDOM), (2, count, 1)) / np.sqrt(years)
    drawn = scale_recruits(drawn, np.exp(variation.recruits * errors[0]))
    odds = np.exp(variation.survival * errors[1])
    survival = drawn.survival * odds / (1 + drawn.survival * (odds - 1))
    change = ratio(survival * (1 - survival), drawn.survival * (1 - drawn.survival), 1.0)
    return replace(drawn, survival=survival, survival_variance=drawn.survival_variance * change)


def _excess_variance(animals: Floats, means: Floats, squares: Floats, slope: Floats) -> float:
    """The variance of a year effect that moves each class's mean by `slope` times itself.

    It is 0 unless the years differ beyond chance.
    `squares` are the sums of squares within cells, with what missed records add left in.
    """
    class_means = ratio((animals * means).sum(axis=1), animals.sum(axis=1))[:, None]
    within = ratio((squares * (animals > 0)).sum(axis=1), np.maximum(animals - 1, 0).sum(axis=1))
    scale = (animals * slope).sum(axis=0)
    used = scale > 0
    if used.sum() < 2:
        return 0.0
    effects = (animals * (means - class_means)).sum(axis=0)[used] / scale[used]
    chance = (within @ animals)[used] / scale[used] ** 2
    if chdtrc(used.sum() - 1, ratio(effects**2, chance).sum()) >= _SIGNIFICANCE:
        return 0.0
    spread = np.average(effects**2, weights=scale[used]) * used.sum() / (used.sum() - 1)
    return max(float(spread - np.average(chance, weights=scale[used])), 0.0)
