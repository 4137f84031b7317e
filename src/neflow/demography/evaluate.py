"""From vital rates to λ, generation time, demographic variance and Ne/N."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.projection import Projection
from neflow.demography.rates import Rates
from neflow.demography.renewal import project_by_age
from neflow.demography.variance import (
    VarianceParts,
    demographic_variance,
    ne_over_n,
    variance_parts,
)


@dataclass(frozen=True)
class Evaluation:
    """Each figure has the leading axes of the rates, and is NaN where they hold no breeders."""

    projection: Projection
    parts: VarianceParts
    demographic_variance: Floats
    ne_over_n: Floats

    @property
    def growth_rate(self) -> Floats:
        return self.projection.growth_rate

    @property
    def generation_time(self) -> Floats:
        return self.projection.generation_time


def evaluate(rates: Rates) -> Evaluation:
    """Takes the rates as they are: balance the sexes first."""
    with np.errstate(all="ignore"):
        projection = project_by_age(rates)
        parts = variance_parts(rates, projection)
        variance = demographic_variance(parts.total, projection.stable_shares)
        ratio = ne_over_n(variance, projection.generation_time)
    return Evaluation(projection, parts, variance, ratio)
