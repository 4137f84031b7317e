"""Balance the sexes, scale if asked, and evaluate: the same steps for estimate and replicates."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats
from neflow.core.errors import AnalysisError
from neflow.demography.balance import balance_sexes, one_sex_growth_rates, scale_to_growth_rate
from neflow.demography.evaluate import Evaluation, evaluate
from neflow.demography.rates import Rates
from neflow.demography.variance import ne_over_n


@dataclass(frozen=True)
class Solution:
    """Every array has the leading axes of the rates."""

    measured: Rates
    rates: Rates  # balanced, and scaled if asked
    evaluation: Evaluation
    unscaled_growth_rate: Floats
    female_factor: Floats  # of the balancing
    male_factor: Floats
    stable_factor: Floats  # of the scaling to λ = 1

    @property
    def solved(self) -> Bools:
        return np.asarray(np.isfinite(self.evaluation.ne_over_n) & (self.evaluation.ne_over_n > 0))

    @property
    def fecundity_factor(self) -> Floats:
        """Shape (..., classes)."""
        female, male = self.female_factor[..., None], self.male_factor[..., None]
        return np.where(self.rates.classes.is_female, female, male) * self.stable_factor[..., None]

    def persistent_ne_over_n(self, added_variance: Floats | float) -> Floats:
        """Infinite where trade-offs between years would cancel all of the variance."""
        variance = np.maximum(self.evaluation.demographic_variance + added_variance, 0)
        with np.errstate(divide="ignore"):
            return ne_over_n(variance, self.evaluation.generation_time)

    def figures(self) -> dict[str, Floats]:
        evaluation = self.evaluation
        female_line, male_line = one_sex_growth_rates(self.measured)
        return {
            "lambda": evaluation.growth_rate,
            "generation_time": evaluation.generation_time,
            "demographic_variance": evaluation.demographic_variance,
            "ne_over_n": evaluation.ne_over_n,
            "lambda_unscaled": self.unscaled_growth_rate,
            "lambda_female": female_line,
            "lambda_male": male_line,
            "female_fecundity_factor": self.female_factor,
            "male_fecundity_factor": self.male_factor,
            "stable_fecundity_factor": self.stable_factor,
            "daughter_share": np.asarray(self.rates.daughter_share),
        }


def solve(rates: Rates, male_weight: float, scale_to_stable: bool) -> Solution:
    """NaN where the rates have no stable structure."""
    balanced = balance_sexes(rates, male_weight)
    final, factor = balanced.rates, np.ones_like(balanced.female_factor)
    evaluation = evaluate(final)
    growth_rate = evaluation.growth_rate
    if scale_to_stable:
        stable = scale_to_growth_rate(final)
        final, evaluation = stable.rates, evaluate(stable.rates)
        factor = np.sqrt(stable.female_factor * stable.male_factor)
    return Solution(
        rates, final, evaluation, growth_rate, balanced.female_factor, balanced.male_factor, factor
    )


def solve_or_refuse(rates: Rates, male_weight: float, scale_to_stable: bool) -> Solution:
    """For one set of rates."""
    solution = solve(rates, male_weight, scale_to_stable)
    if solution.solved:
        return solution
    classes = rates.classes
    for ages, last in zip(classes.by_sex, classes.last, strict=True):
        sex, recruits = classes.sexes[last], rates.recruits[ages]
        if np.isnan(recruits + rates.recruit_variance[ages]).any():
            raise AnalysisError(
                f"A class of {sex}s has too few records in the years when their young were known",
                "Use fewer age_classes.",
            )
        reached = np.cumprod(np.concatenate([[1], rates.survival[ages][:-1]])) > 0
        if not recruits[reached].any():
            raise AnalysisError(
                f"No class of {sex}s lives to produce a recruit, so the matrix has no breeders",
                f"Check the survival and the young of {sex}s, or use fewer age_classes.",
            )
    if solution.evaluation.demographic_variance == 0:
        raise AnalysisError("The rates leave nothing to chance", "Check the variances.")
    oldest = max(classes.last, key=lambda last: rates.survival[last])
    raise AnalysisError(
        f"{classes.sexes[oldest].capitalize()}s aged {classes.ages[oldest]} or more survive at "
        f"{rates.survival[oldest]:.2f} a year, which is as fast as the population can grow. They "
        "would come to fill it, so it has no stable age structure",
        "Use fewer age_classes, so that the last class holds both breeding and deaths.",
    )
