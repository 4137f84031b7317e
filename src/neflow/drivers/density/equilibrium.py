"""The vital rates in a year without growth at carrying capacity, scaled to λ = 1."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, logit

from neflow.core.arrays import Floats
from neflow.demography.balance import balance_sexes, scale_recruits, scale_to_growth_rate
from neflow.demography.evaluate import Evaluation, evaluate
from neflow.demography.rates import Rates


@dataclass(frozen=True)
class Equilibrium:
    """Every figure has the leading axes of the rates."""

    unscaled_growth_rate: Floats
    emigration_factor: Floats  # applied to the mothers' recruits
    rates: Rates  # after scaling
    evaluation: Evaluation


def at_equilibrium(rates: Rates, fecundity_shift: Floats, survival_shift: Floats) -> Equilibrium:
    """The shifts are on the log and the logit scale, and have the rates' leading axes."""
    survival = expit(logit(np.clip(rates.survival, 0, 1)) + survival_shift[..., None])
    before = rates.survival * (1 - rates.survival)
    spread = np.divide(
        survival * (1 - survival), before, out=np.ones_like(before), where=before > 0
    )
    shifted = replace(
        rates,
        survival=survival,
        survival_variance=rates.survival_variance * spread,
        covariance=rates.covariance * spread,
    )
    unscaled = balance_sexes(scale_recruits(shifted, np.exp(fecundity_shift)[..., None])).rates
    stable = scale_to_growth_rate(unscaled)
    growth_rate = evaluate(unscaled).growth_rate
    return Equilibrium(growth_rate, stable.female_factor, stable.rates, evaluate(stable.rates))
