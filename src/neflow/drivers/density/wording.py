"""What the density estimates mean, and when not to trust them."""

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.drivers.density.fit import RATES, DensityFit
from neflow.drivers.density.series import SizeSeries, sampling_share
from neflow.survival.result import SurvivalResult

_SHORT_SERIES = 15
_NOISY_SIZES = 0.15
_LARGE_SCALING = 1.25
_NOTABLE_CHANGE = 0.1


def meaning(terms: pd.DataFrame) -> Caveat:
    """`terms` is the table of estimates, indexed by term."""
    effects = {"fecundity": "recruits", "survival": "the odds of survival"}
    shown = []
    for rate, outcome in effects.items():
        slope = terms.loc[f"{rate}_density_relative"]
        if slope["upper"] < 0 or slope["lower"] > 0:
            change = np.expm1(slope["estimate"] / 10)
            shown.append(f"{'lowers' if change < 0 else 'raises'} {outcome} by {abs(change):.0%}")
    finding = (
        f"A population a tenth above its mean size {' and '.join(shown)}."
        if shown
        else "No effect of population size on recruits or survival is shown, though one within "
        "the intervals is not ruled out."
    )
    main, stable = terms.loc[["ne_over_n", "ne_over_n_equilibrium"], "estimate"]
    verdict = (
        "so the main estimate holds for a steady population too"
        if abs(stable / main - 1) < _NOTABLE_CHANGE
        else "so Ne/N depends on whether the population is steady: use the equilibrium figure "
        "for one that is"
    )
    return Caveat(
        "density_meaning",
        f"{finding} At equilibrium Ne/N is {stable:.2f}, against {main:.2f} over the study's "
        f"years, {verdict}. Good and bad years change growth with a standard deviation of "
        f"{np.sqrt(terms.loc['environmental_variance', 'estimate']):.0%}; the more numbers swing, "
        "the further long-term Ne falls below Ne/N times the mean size.",
        "note",
    )


def series_caveats(
    series: SizeSeries, survival: SurvivalResult | None, analysis: str
) -> list[Caveat]:
    message = f"Population size, in {len(series.years)} years, is the number of {series.counted}."
    if len(series.years_left_out):
        years = ", ".join(map(str, series.years_left_out))
        message += f" Left out, for want of a size in that year or the next: {years}."
    caveats = [Caveat(f"{analysis}_sizes", message, "note")]
    if not series.counts_yearlings:
        message = (
            f"The sizes are of {series.counted}. If a good year's young join that count only "
            "later, the intervals do not allow for it, and an effect of density can appear where "
            "there is none. Give the total aged one or more, if you can."
        )
        caveats.append(Caveat(f"{analysis}_partial_count", message))
    if (share := sampling_share(series, survival)) > _NOISY_SIZES:
        message = (
            f"About {share:.0%} of the variance in size between years is error from missed "
            "sightings. Effects of density on the animals come out too weak by about as much, and "
            "the counts themselves look more regulated than they are."
        )
        caveats.append(Caveat(f"{analysis}_noisy_sizes", message))
    if len(series.years) < _SHORT_SERIES:
        message = (
            f"With {len(series.years)} years, even a strong effect of density is often missed, "
            "and estimates of it are very uncertain."
        )
        caveats.append(Caveat(f"{analysis}_short_series", message))
    return caveats


def fit_caveats(fit: DensityFit, terms: pd.DataFrame) -> list[Caveat]:
    caveats = [
        Caveat(
            "density_rate_left_out",
            f"{rate}_density is empty, because too few of its outcomes vary. At equilibrium, "
            f"{rate} is taken not to depend on size.",
        )
        for rate in RATES
        if rate not in fit.models
    ]
    return [*caveats, *_capacity_caveats(fit, terms), _scaling_caveat(terms)]


def _capacity_caveats(fit: DensityFit, terms: pd.DataFrame) -> list[Caveat]:
    capacity, size = terms.loc[["carrying_capacity", "equilibrium_size"], "estimate"]
    caveats = []
    if np.isnan(capacity):
        message = (
            "carrying_capacity is empty, because the counts point to no size at which growth "
            f"stops. The equilibrium is that of a year without growth at the mean size, {size:.0f}."
        )
        return [Caveat("density_no_capacity", message)]
    if not fit.dynamics.regulated:
        message = (
            "The counts do not show that growth slows as numbers rise, so the carrying capacity "
            "has no limits. Do not quote it."
        )
        caveats.append(Caveat("density_capacity_not_shown", message))
    elif not (terms.loc[[f"{rate}_density" for rate in RATES], "upper"] < 0).any():
        message = (
            "Growth in the counts slows as they rise, but neither recruits nor survival is shown "
            "to fall. Immigration could do that, and so could errors in the counts, which would "
            "make the carrying capacity false."
        )
        caveats.append(Caveat("density_counts_only", message))
    if capacity != size:
        message = (
            f"The carrying capacity, {capacity:.0f}, lies outside the sizes seen. The equilibrium "
            f"is taken at the nearest of them, {size:.0f}."
        )
        caveats.append(Caveat("density_capacity_outside_range", message))
    return caveats


def _scaling_caveat(terms: pd.DataFrame) -> Caveat:
    growth_rate, factor = terms.loc[["lambda_unscaled", "emigration_factor"], "estimate"]
    message = (
        f"In a year without growth the recorded rates give λ = {growth_rate:.2f}, so fecundity is "
        f"multiplied by {factor:.2f} to make λ = 1 at equilibrium."
    )
    if 1 / _LARGE_SCALING < factor < _LARGE_SCALING:
        return Caveat("density_scaled", message, "note")
    reason = (
        "That assumes that as many young settle elsewhere as arrive, so the equilibrium Ne/N "
        "describes this population together with its neighbours."
        if factor > 1
        else "The recorded rates promise more growth than the counts show: check that both cover "
        "the same animals."
    )
    return Caveat("density_scaled", f"{message} {reason}")
