"""Everything that is fitted to describe density dependence. The selection model builds on it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.core.seeds import random_stream
from neflow.demography.balance import scale_to_growth_rate
from neflow.demography.rates import Rates
from neflow.demography.result import DemographyResult
from neflow.drivers.density.dynamics import DRAWS, Dynamics, fit_dynamics
from neflow.drivers.density.equilibrium import Equilibrium, at_equilibrium
from neflow.drivers.density.regressions import RateModel, fit_rate
from neflow.drivers.density.series import size_series
from neflow.mixed.animal_years import grouped_animal_years

RATES = ("fecundity", "survival")


@dataclass(frozen=True)
class DensityFit:
    rows: pd.DataFrame  # the grouped animal-years, in the years of the size series
    dynamics: Dynamics
    models: dict[str, RateModel]  # those of RATES that could be fitted
    equilibrium: Equilibrium


def fit_density(
    demography: DemographyResult,
    counts: Mapping[str, pd.Series],
    seed: int,
    analysis: str = "density",
) -> DensityFit:
    rows = grouped_animal_years(demography, analysis)
    series = size_series(counts, rows["year"].to_numpy(int))
    dynamics = fit_dynamics(series, random_stream(seed, "density", "growth"))
    fits = {r: fit_rate(r, rows, series, random_stream(seed, "density", r)) for r in RATES}
    models = {rate: model for rate, model in fits.items() if model is not None}

    deviation = series.deviation(dynamics.equilibrium_size()[0])
    shifts = {
        rate: model.shift(deviation, -series.mean_growth, model.coefficients)
        for rate, model in models.items()
    }
    growth_rate = np.asarray(demography.unscaled_growth_rate.estimate)
    equilibrium = _shifted(demography.rates, growth_rate, shifts)
    if not np.isfinite(equilibrium.evaluation.ne_over_n):
        raise AnalysisError(
            "No scaling of fecundity makes this population stable, as nobody was seen to die in "
            "an oldest class",
            "Use fewer age classes.",
        )
    return DensityFit(rows[rows["year"].isin(series.years)], dynamics, models, equilibrium)


def draw_equilibria(demography: DemographyResult, fit: DensityFit) -> Equilibrium:
    """One for each of the demography's bootstrap replicates, with its own draw of the slopes."""
    series, growth_rates = fit.dynamics.series, demography.unscaled_growth_rate.draws
    draws = np.arange(len(growth_rates)) % DRAWS
    deviations = series.deviation(fit.dynamics.equilibrium_size()[1][draws])
    shifts = {
        rate: model.shift(deviations, -series.mean_growth, model.draws[draws])
        for rate, model in fit.models.items()
    }
    return _shifted(demography.replicates, growth_rates, shifts)


def _shifted(rates: Rates, growth_rate: Floats, shifts: dict[str, Floats]) -> Equilibrium:
    # Undoes `scale_to_stable`, so that the emigration factor is relative to the records.
    recorded = scale_to_growth_rate(rates, growth_rate).rates
    no_shift = np.zeros(growth_rate.shape)
    return at_equilibrium(recorded, *(np.asarray(shifts.get(rate, no_shift)) for rate in RATES))
