"""Ne and the one-season Nb of a stable life table (Waples, Do and Chopelet 2011).

Sums over ages at death are taken backwards from the pooled last class, so no oldest age is needed.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.balance import scale_to_growth_rate
from neflow.demography.rates import Rates
from neflow.demography.renewal import class_sizes


@dataclass(frozen=True)
class Lifetimes:
    """Each figure has the leading axes of the rates, and is NaN where they cannot be stable."""

    generation_time: Floats
    lifetime_variance: Floats  # Vk, among all the yearlings of a cohort
    yearling_share: Floats  # N1 / N
    nb_over_n: Floats

    @property
    def ne_over_n(self) -> Floats:
        return 4 * self.yearling_share * self.generation_time / (self.lifetime_variance + 2)


def follow_cohort(rates: Rates) -> Lifetimes:
    """Each sex's fecundity is first scaled to replacement. The covariance is not used."""
    with np.errstate(all="ignore"):
        stable = scale_to_growth_rate(rates).rates
        # Animals in each class, for each yearling.
        sizes = class_sizes(stable, np.ones(stable.survival.shape[:-1]))
        recruits = stable.recruits
        to_come = _sum_over_remaining_life(stable, recruits)
        later = stable.survival * to_come[..., stable.classes.successors]
        square = stable.recruit_variance + recruits**2
        yearling_share = 1 / sizes.sum(axis=-1)
        # Wright's 4 Nf Nm / (Nf + Nm), where 1/Nf is the chance that two yearlings share a mother.
        sibling_pairs = (sizes * np.maximum(square - recruits, 0)).sum(axis=-1)
        return Lifetimes(
            # A young born at age x is still to come at x censuses; each has two parents.
            generation_time=(sizes * to_come).sum(axis=-1) / 2,
            lifetime_variance=(sizes * (square + 2 * recruits * later)).sum(axis=-1) - 2**2,
            yearling_share=np.where(np.isnan(sibling_pairs), np.nan, yearling_share),
            nb_over_n=4 * yearling_share / sibling_pairs,
        )


def _sum_over_remaining_life(rates: Rates, yearly: Floats) -> Floats:
    """The expected sum of `yearly` from each class onwards."""
    sums = np.empty_like(yearly)
    for index in reversed(range(rates.classes.count)):
        survival = rates.survival[..., index]
        if index in rates.classes.last:
            sums[..., index] = yearly[..., index] / (1 - survival)
        else:
            sums[..., index] = yearly[..., index] + survival * sums[..., index + 1]
    return sums
