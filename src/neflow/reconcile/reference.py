"""The one estimate that speaks for the field records when they are set against the genotypes."""

import math
from dataclasses import dataclass

from neflow.demography.estimate import Estimate
from neflow.reconcile.evidence import Evidence
from neflow.reconcile.inverse import InverseNe

PERSISTENT_CODE = "persistent_differences"


@dataclass(frozen=True)
class Reference:
    method: str
    ratio: InverseNe  # N/Ne, where N is all animals aged one or more
    inverse_ne: InverseNe  # at the last count
    typical_ratio: InverseNe  # `ratio`, also as uncertain as the study's mean N
    n_error: float  # the 95% margin of the last count, as a share of it
    persistence: float  # the factor by which lasting differences divide Ne; 1 if they are left out


def inverse_of(estimate: Estimate) -> InverseNe:
    return InverseNe.of(estimate.estimate, estimate.lower, estimate.upper)


def choose_reference(evidence: Evidence) -> Reference | None:
    """None without a demographic Ne. The noisier persistent estimate is used only when needed."""
    demography, sizes = evidence.demography, evidence.sizes
    if demography is None or sizes is None or not 0 < sizes.ne.estimate < math.inf:
        return None
    method, ratio, ne = "demographic", sizes.ne_over_n, sizes.ne
    if (
        any(caveat.code == PERSISTENT_CODE for caveat in (*demography.caveats, *sizes.caveats))
        and sizes.ne_over_n_persistent is not None
        and sizes.ne_persistent is not None
        and 0 < sizes.ne_persistent.estimate < math.inf
    ):
        method = "demographic_persistent"
        ratio, ne = sizes.ne_over_n_persistent, sizes.ne_persistent

    typical, mean_n = ratio, sizes.harmonic_n
    if len(mean_n.draws) == len(ratio.draws):
        typical = Estimate(ratio.estimate, ratio.draws * mean_n.draws / mean_n.estimate)
    n = inverse_of(sizes.n)
    n_error = (n.high - n.low) / 2 / n.value if n.has_interval else 0.0
    return Reference(
        method=method,
        ratio=inverse_of(ratio),
        inverse_ne=inverse_of(ne),
        typical_ratio=inverse_of(typical),
        n_error=n_error,
        persistence=sizes.ne_over_n.estimate / ratio.estimate,
    )
