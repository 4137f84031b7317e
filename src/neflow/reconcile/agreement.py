"""Set the observed LD estimate among those that the demography predicts."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from neflow.core.arrays import Floats
from neflow.genetics.ld.estimate import LdEstimate
from neflow.genetics.parts import in_order
from neflow.reconcile.evidence import Evidence
from neflow.reconcile.expected import (
    LD_INVERSE_NE,
    MISFITS,
    TRUE_INVERSE_NE,
    Plan,
    batch_sizes,
    plan_simulation,
    simulate_part,
)
from neflow.reconcile.inverse import InverseNe
from neflow.reconcile.result import Verdict
from neflow.reconcile.settings import ReconcileSettings

LEVEL = 0.05
FEWEST_SIMULATIONS = 39  # with fewer, no rank is rare enough to reach the level
# The correction is a ratio of means, and is given only if its Monte Carlo error is below this.
_MAX_CORRECTION_ERROR = 0.2


@dataclass(frozen=True)
class Agreement:
    """Everything is for the years that the genotypes describe."""

    plan: Plan
    verdict: Verdict
    p_value: float
    observed: InverseNe
    expected: InverseNe  # with the range that holds 95% of simulations
    correction: float  # multiplies the LD estimate; NaN if drift is lost in sampling noise
    corrected: InverseNe  # with the jackknife's limits
    margin: float  # the 95% error of the corrected 1/Ne, as simulated
    simulated: Floats
    misfit_share: float


def assess_agreement(evidence: Evidence, settings: ReconcileSettings, seed: int) -> Agreement | str:
    """The test, or a sentence on why there is none."""
    if evidence.ld is None or evidence.genotypes is None:
        return "There are no genotypes to set against the demography."
    if evidence.demography is None:
        return "There is no demographic estimate to set against the genotypes."
    if not evidence.ld.headline.comparisons:
        return "The genotypes give no LD estimate to set against the demography."
    plan = plan_simulation(evidence, settings, seed)
    if plan is None:
        return "Without a census, the demography gives no Ne to set against the genotypes."

    parts = evidence.expected_parts
    if parts is None:
        parts = [simulate_part(evidence, settings, seed)]
    draws = np.concatenate(in_order(parts, len(batch_sizes(settings))))
    draws = draws[~np.isnan(draws[:, LD_INVERSE_NE])]
    if len(draws) < max(FEWEST_SIMULATIONS, settings.simulations / 2):
        return (
            f"Only {len(draws)} of {settings.simulations} simulated closed populations "
            "lasted long enough, and kept enough diversity, to be sampled. The population is too "
            "small for the test."
        )
    return compare(plan, evidence.ld.headline, draws)


def compare(plan: Plan, ld: LdEstimate, draws: Floats) -> Agreement:
    true, simulated = draws[:, TRUE_INVERSE_NE], draws[:, LD_INVERSE_NE]
    count, reference = len(draws), plan.inverse_ne.value
    verdict, p_value = rank_test(ld.inverse_ne, simulated)

    correction = float(simulated.mean() / true.mean())
    standard_error = (simulated - correction * true).std(ddof=1) / math.sqrt(count)
    if standard_error < _MAX_CORRECTION_ERROR * simulated.mean():
        slope, bias = correction, 0.0
    else:
        correction, slope, bias = math.nan, 1.0, float(simulated.mean() - true.mean())
    noise = (simulated - slope * true).std(ddof=1) * math.sqrt(1 + 1 / count)

    ordered, beyond = np.sort(simulated), int(LEVEL / 2 * (count + 1) + 1e-9)
    observed = InverseNe(ld.inverse_ne, ld.inverse_ne_lower, ld.inverse_ne_upper)
    return Agreement(
        plan=plan,
        verdict=verdict,
        p_value=p_value,
        observed=observed,
        expected=InverseNe(slope * reference + bias, ordered[beyond - 1], ordered[-beyond]),
        correction=correction,
        corrected=observed.transformed(1 / slope, -bias),
        margin=float(stdtrit(count - 1, 1 - LEVEL / 2) * noise / slope),
        simulated=simulated,
        misfit_share=float(draws[:, MISFITS].mean()),
    )


def rank_test(observed: float, simulated: Floats) -> tuple[Verdict, float]:
    """A two-sided Monte Carlo test on 1/Ne. All infinite estimates rank alike."""
    observed, simulated = max(observed, 0), np.maximum(simulated, 0)
    as_large, as_small = int((simulated <= observed).sum()), int((simulated >= observed).sum())
    p_value = min(2 * (1 + min(as_large, as_small)) / (1 + len(simulated)), 1.0)
    if p_value > LEVEL:
        return "agrees", p_value
    return ("higher" if as_large < as_small else "lower"), p_value
