"""Numbers and drift year by year, from today's stable structure under new rates.

Mothers set the number of young, and whichever males are alive share them. Reproductive values
are carried back from beyond the horizon, so the variance formula holds while the structure
is still changing. With constant rates the yearly loss is σ²dg / (2 N λ²).
"""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Bools, Floats
from neflow.demography.balance import scale_recruits
from neflow.demography.projection import Projection
from neflow.demography.rates import Rates
from neflow.demography.variance import demographic_variance, variance_parts

# Long enough for the reproductive values at the horizon to forget where they started.
_GENERATIONS_BEYOND = 3
_MOST_YEARS_BEYOND = 150


@dataclass(frozen=True)
class Outlook:
    """Arrays are (replicates, years 0 to the horizon). NaN once no male is left to breed."""

    relative_size: Floats  # N over today's N
    drift: Floats  # -log(heterozygosity over today's), times today's N
    crowded: Bools  # (replicates,): there is no room for all recruits at the horizon


@dataclass(frozen=True)
class _Year:
    shares: Floats  # (replicates, classes)
    size: Floats
    growth: Floats
    female_factor: Floats  # on recruits
    male_factor: Floats

    def rates(self, given: Rates) -> Rates:
        by_sex = self.female_factor[:, None], self.male_factor[:, None]
        return scale_recruits(given, np.where(given.classes.is_female, *by_sex))


def look_ahead(rates: Rates, today: Projection, horizon: int, room: Floats) -> Outlook:
    """`rates` has one leading axis. `room` is the capacity over today's N, and may be infinite."""
    beyond = min(int(_GENERATIONS_BEYOND * today.generation_time[0]) + 1, _MOST_YEARS_BEYOND)
    with np.errstate(all="ignore"):
        years = _forward(rates, today.stable_shares, horizon + beyond + 1, room)
        losses = _backward(rates, today, years, horizon)
    return Outlook(
        relative_size=np.stack([year.size for year in years[: horizon + 1]], axis=1),
        drift=np.cumsum(losses, axis=1),
        crowded=years[horizon].female_factor < 1,
    )


def _forward(rates: Rates, shares: Floats, count: int, room: Floats) -> list[_Year]:
    classes, size = rates.classes, np.ones(len(shares))
    ageing = np.eye(classes.count)[classes.successors]
    years = []
    for _ in range(count):
        young = shares * rates.recruits
        of_mothers, of_fathers = (young[:, sex].sum(axis=1) for sex in classes.by_sex)
        following = (shares * rates.survival) @ ageing
        recruits = np.clip(room / size - following.sum(axis=1), 0, of_mothers)
        recruits = np.where(of_fathers > 0, recruits, np.nan)
        following[:, 0] += rates.daughter_share * recruits
        following[:, classes.female] += (1 - rates.daughter_share) * recruits
        growth = following.sum(axis=1)
        female_factor = np.where(of_mothers > 0, recruits / of_mothers, 1)
        years.append(_Year(shares, size, growth, female_factor, recruits / of_fathers))
        shares, size = following / growth[:, None], size * growth
    return years


def _backward(rates: Rates, today: Projection, years: list[_Year], horizon: int) -> Floats:
    """Each year's loss of heterozygosity times today's N, after a first column of zeros."""
    classes, values = rates.classes, today.reproductive_values
    daughters = rates.daughter_share[:, None]
    losses = np.zeros((len(values), horizon + 1))
    for index in reversed(range(len(years) - 1)):
        year, now = years[index], years[index].rates(rates)
        values = values / (values * years[index + 1].shares).sum(axis=1, keepdims=True)
        if index < horizon:
            parts = variance_parts(now, replace(today, reproductive_values=values))
            variance = demographic_variance(parts.total, year.shares)
            losses[:, index + 1] = variance / (2 * year.size * year.growth**2)
        recruit = daughters * values[:, [0]] + (1 - daughters) * values[:, [classes.female]]
        values = now.survival * values[:, classes.successors] + now.recruits * recruit / 2
    return losses
