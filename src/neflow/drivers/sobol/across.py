"""Sobol' indices across populations, from distributions fitted to them (Stubberud's sparrows)."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat, Output
from neflow.demography.evaluate import evaluate
from neflow.demography.rates import Classes
from neflow.demography.result import DemographyResult
from neflow.drivers.sobol import levels, wording
from neflow.drivers.sobol.analysis import dependence
from neflow.drivers.sobol.distributions import fit_lognormal, fit_normal
from neflow.drivers.sobol.indices import survival_index
from neflow.drivers.sobol.settings import SobolSettings

TABLES = levels.TABLES

FEWEST_POPULATIONS = 3
ENOUGH_POPULATIONS = 8


@dataclass(frozen=True)
class Populations:
    """Figures on common classes, (populations, classes). Generation time has no class axis."""

    classes: Classes
    generation_times: Floats
    shares: Floats
    variances: Floats
    survival_parts: Floats  # of the variances
    reproduction_parts: Floats


def analyse_sobol_across(
    demographies: Mapping[str, DemographyResult], settings: Mapping[str, SobolSettings], seed: int
) -> Output:
    if len(demographies) < FEWEST_POPULATIONS:
        raise AnalysisError(
            f"Sobol' indices across populations need {FEWEST_POPULATIONS} with records or a life "
            f"table, and the study has {len(demographies)}",
            "Ask for each population's own drivers/sobol.tsv instead.",
        )
    names = sorted(demographies)
    own = [demographies[name].rates.classes for name in names]
    common = Classes(min(one.female for one in own), min(one.male for one in own))
    fixed = {name: settings.get(name, SobolSettings()).generation_time for name in names}
    times = [fixed[name] or demographies[name].generation_time.estimate for name in names]
    by_class = np.stack([_on_classes(demographies[name], common) for name in names], axis=1)
    output = indices_across(Populations(common, np.array(times), *by_class), seed)

    caveats = list(output.caveats)
    if len(set(own)) > 1:
        message = (
            "The populations have different age classes, so all were pooled from age "
            f"{common.female} in females and {common.male} in males. No Ne/N changes."
        )
        caveats.append(Caveat("sobol_pooled_classes", message, "note"))
    if held := [name for name in names if fixed[name] is not None]:
        message = f"The generation time given in the config was used for {', '.join(held)}."
        caveats.append(Caveat("sobol_fixed_generation_time", message, "note"))
    return Output(tables=output.tables, caveats=tuple(caveats))


def indices_across(populations: Populations, seed: int) -> Output:
    """Variances are given lognormal distributions; shares and generation time, normal ones."""
    classes, count = populations.classes, len(populations.shares)
    totals = (populations.shares * populations.variances).sum(axis=1)
    if np.ptp(totals) == 0:
        raise AnalysisError(
            "The populations all have the same demographic variance, so there is no difference "
            "to account for",
            "Check that each population names its own files.",
        )
    variances = [fit_lognormal(values) for values in populations.variances.T]
    shares = [fit_normal(values) for values in populations.shares.T]
    index = survival_index(populations.survival_parts, populations.reproduction_parts)
    tables = levels.tables(
        [
            levels.population_level(
                fit_lognormal(totals), fit_normal(populations.generation_times), seed
            ),
            levels.class_level(classes, variances, shares, seed),
            levels.individual_level(classes, np.transpose([_mean(one) for one in index.T])),
        ]
    )
    meaning = wording.meaning(
        tables["sobol"],
        f"the variance of Ne/N among the {count} populations",
        "That variance includes each population's sampling error.",
    )
    caveats = [meaning, *dependence(totals, populations.generation_times)]
    if count < ENOUGH_POPULATIONS:
        message = (
            f"The distributions were fitted to only {count} populations, so the order of the "
            "inputs may be chance. Read the intervals, not the estimates."
        )
        caveats.append(Caveat("sobol_few_populations", message))
    return Output(tables=tables, caveats=tuple(caveats))


def _on_classes(demography: DemographyResult, common: Classes) -> Floats:
    """Shares and variances with the oldest classes pooled, in a way that keeps σ²dg."""
    classes, figures = demography.rates.classes, evaluate(demography.rates)
    target = np.where(
        classes.is_female,
        np.minimum(classes.ages, common.female) - 1,
        np.minimum(classes.ages, common.male) - 1 + common.female,
    )
    shares, parts = figures.projection.stable_shares, figures.parts
    pooled = np.bincount(target, shares)
    means = [
        np.bincount(target, shares * part) / np.where(pooled > 0, pooled, 1)
        for part in (parts.total, parts.survival, parts.reproduction)
    ]
    return np.array([pooled, *means])


def _mean(indices: Floats) -> Floats:
    """The mean over the populations in which it is defined, with Student's 95% limits."""
    known = indices[~np.isnan(indices)]
    if len(known) < 2:
        return np.array([known[0] if len(known) else np.nan, np.nan, np.nan])
    margin = stdtrit(len(known) - 1, 0.975) * known.std(ddof=1) / np.sqrt(len(known))
    return np.clip(known.mean() + np.array([0, -margin, margin]), 0, 1)
