"""The estimate and its bootstrap replicates on one leading axis, with the estimate first."""

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.estimate import interval
from neflow.demography.rates import Rates, join_replicates, pick_replicates
from neflow.demography.result import DemographyResult


def stacked_rates(demography: DemographyResult, most_replicates: int) -> Rates:
    kept = np.arange(len(demography.replicates.survival)) < most_replicates
    return join_replicates(
        [pick_replicates(demography.rates, None), pick_replicates(demography.replicates, kept)]
    )


def with_limits(*names: str) -> list[str]:
    return [name + suffix for name in names for suffix in ("", "_lower", "_upper")]


def summarise(name: str, stacked: Floats) -> dict[str, Floats]:
    """Table columns for the estimate and its 95% limits. No estimate, no limits."""
    lower, upper = np.where(np.isnan(stacked[0]), np.nan, interval(stacked[1:], stacked[0]))
    return dict(zip(with_limits(name), (stacked[0], lower, upper), strict=True))
