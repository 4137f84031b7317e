"""Sobol' indices for one population, whose inputs vary as in its bootstrap."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.output import Caveat, Output
from neflow.demography.evaluate import evaluate
from neflow.demography.result import DemographyResult
from neflow.demography.variance import ne_over_n
from neflow.drivers.replicates import stacked_rates, summarise
from neflow.drivers.sobol import levels, wording
from neflow.drivers.sobol.distributions import ASSUMED_SPREAD, Assumed, Bootstrapped, Fixed
from neflow.drivers.sobol.indices import survival_index
from neflow.drivers.sobol.settings import SobolSettings

TABLES = levels.TABLES

MOST_REPLICATES = 2000
FEWEST_REPLICATES = 40
NOTABLE_CORRELATION = 0.3


def analyse_sobol(demography: DemographyResult, settings: SobolSettings, seed: int) -> Output:
    classes = demography.rates.classes
    stacked = evaluate(stacked_rates(demography, MOST_REPLICATES))
    variances, shares = stacked.parts.total, stacked.projection.stable_shares
    usable = 1 + np.flatnonzero(np.isfinite(stacked.ne_over_n[1:]))
    caveats = []

    if len(usable) < FEWEST_REPLICATES:
        rows = [levels.class_level(classes, _assumed(variances[0]), _assumed(shares[0]), seed)]
        caveats.append(_no_bootstrap())
        variation = f"the change in Ne/N when every input varies by {ASSUMED_SPREAD:.0%}"
        advice = "That is where a given proportional change would matter most."
    else:
        variance, times = stacked.demographic_variance[usable], stacked.generation_time[usable]
        time: Fixed | Bootstrapped = Bootstrapped(np.sort(times))
        if settings.generation_time is not None:
            time = Fixed(settings.generation_time)
        elif np.ptp(times) < 1e-9:  # generations do not overlap
            time = Fixed(float(times[0]))
        else:
            caveats += dependence(variance, times)
        rows = [
            levels.population_level(Bootstrapped(np.sort(variance)), time, seed),
            levels.class_level(classes, _each(variances[usable]), _each(shares[usable]), seed),
        ]
        variation = "the uncertainty in Ne/N"
        advice = "More records of those animals would sharpen the estimate most."

    index = survival_index(stacked.parts.survival, stacked.parts.reproduction)
    rows.append(levels.individual_level(classes, np.array([*summarise("", index).values()])))
    tables = levels.tables(rows)

    if settings.generation_time is not None:
        ratio = ne_over_n(stacked.demographic_variance, np.asarray(settings.generation_time))
        caveats.append(_fixed_time(settings.generation_time, ratio, demography))
    else:
        ratio = stacked.ne_over_n
    tables["sobol_inputs"] = _with_ratio(tables["sobol_inputs"], ratio)
    return Output(
        tables=tables, caveats=(wording.meaning(tables["sobol"], variation, advice), *caveats)
    )


def dependence(variances: Floats, generation_times: Floats) -> list[Caveat]:
    if np.ptp(variances) == 0 or np.ptp(generation_times) == 0:
        return []
    correlation = float(np.corrcoef(variances, generation_times)[0, 1])
    return [wording.dependent_inputs(correlation)] if abs(correlation) > NOTABLE_CORRELATION else []


def _each(draws: Floats) -> list[Bootstrapped]:
    return [Bootstrapped(column) for column in np.sort(draws, axis=0).T]


def _assumed(values: Floats) -> list[Assumed]:
    return [Assumed(value) for value in values]


def _with_ratio(inputs: pd.DataFrame, ratio: Floats) -> pd.DataFrame:
    """Add the Ne/N that the inputs give, which a fixed generation time changes."""
    figures = [float(value) for value in summarise("", ratio).values()]
    row = pd.DataFrame([["population", "ne_over_n", "", "", "", *figures]], columns=inputs.columns)
    return pd.concat([row, inputs], ignore_index=True)


def _no_bootstrap() -> Caveat:
    return Caveat(
        "sobol_assumed_variation",
        f"The rates have no bootstrap of {FEWEST_REPLICATES} replicates or more, so nothing says "
        f"how much each input varies. Every class's variance and share was given ±"
        f"{ASSUMED_SPREAD:.0%}: the indices rank influence, not uncertainty. The population level "
        "is left out, as it would only repeat that assumption.",
        "note",
    )


def _fixed_time(years: float, ratio: Floats, demography: DemographyResult) -> Caveat:
    estimate, lower, upper = summarise("", ratio).values()
    limits = "" if pd.isna(lower) else f" ({lower:.2f} to {upper:.2f})"
    return Caveat(
        "sobol_fixed_generation_time",
        f"Generation time was held at {years:g} years, in place of the estimated "
        f"{demography.generation_time.estimate:.2f}. Ne/N is then {estimate:.2f}{limits}, "
        f"against {demography.ne_over_n.estimate:.2f}. Other results keep the estimated time.",
        "note",
    )
