"""The log-linear mixed model of individual fitness, weighted by reproductive value.

    log E[contribution] = class + own terms + (density + own terms x density) x size + year

A class's coefficient is the log of its reproductive value, so the rest is log fitness.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.drivers.density.contributions import yearly_growth
from neflow.drivers.density.dynamics import DRAWS, Dynamics
from neflow.drivers.selection.shapes import Shape
from neflow.mixed.clustered import clustered_covariance, draw_coefficients
from neflow.mixed.laplace import Laplace
from neflow.mixed.model import MixedModel, independent_effect
from neflow.mixed.poisson import Poisson
from neflow.mixed.profile import VarianceEstimate, profile_variance


@dataclass(frozen=True)
class Surface:
    """Log fitness as a line in relative size. Arrays have a leading axis of draws."""

    intercept: Floats
    density: Floats
    own: Floats  # (draws, terms)
    own_density: Floats  # (draws, density terms)

    def lines(self, columns: Floats) -> tuple[Floats, Floats]:
        """Log fitness at the mean size, and its slope, each (draws, rows of `columns`)."""
        interacting = columns[:, : self.own_density.shape[1]]
        return (
            self.intercept[:, None] + self.own @ columns.T,
            self.density[:, None] + self.own_density @ interacting.T,
        )

    def median(self) -> "Surface":
        """The estimate, as a single draw."""
        return Surface(*(np.median(part, axis=0, keepdims=True) for part in vars(self).values()))


@dataclass(frozen=True)
class SelectionFit:
    surface: Surface
    joint_test: tuple[float, float]  # F and P for all of the trait's or genotype's terms
    year_variance: VarianceEstimate
    fitness_spread: float  # the standard deviation of log fitness due to those terms


def fit_selection(
    rows: pd.DataFrame, shape: Shape, dynamics: Dynamics, rng: np.random.Generator
) -> SelectionFit:
    """`rows` has id, year, group, value, contribution, tally and weight."""
    years = rows["year"].to_numpy(int)
    size, growth = dynamics.series.covariates(years).T
    columns = shape.columns(rows["value"].to_numpy(float))
    own = np.hstack([columns, columns[:, : shape.density_terms] * size[:, None]])
    count = own.shape[1]
    fixed = np.column_stack([own, size, pd.get_dummies(rows["group"], dtype=float), growth])
    if np.linalg.matrix_rank(fixed.T @ fixed, rtol=1e-10) < fixed.shape[1]:
        raise AnalysisError(
            "The trait or genotype cannot be told apart from sex, age and population size",
            "Choose one that differs between animals of the same class and year.",
        )

    yearly = yearly_growth(rows)
    dispersion = float((yearly["variance"] * yearly["value"]).mean())
    likelihood = Poisson(rows["contribution"].to_numpy(float), dispersion)
    effects = (independent_effect("year", years),)
    # Growth is there only to remove the bias in the effect of size: see density.dynamics.
    model = MixedModel(likelihood, fixed, effects)
    fit = Laplace(model).fit()
    covariance = clustered_covariance(model, fit, years, pd.factorize(rows["id"])[0])
    kept, freedom = [*range(count + 1), -1], len(np.unique(years)) - 3
    draws = draw_coefficients(fit.fixed[kept], covariance[np.ix_(kept, kept)], freedom, DRAWS, rng)

    # The records miss emigrants, so the level is set by the counts: over the years, the
    # population's mean log fitness is its mean growth.
    weights = rows["weight"] / rows.groupby("year")["weight"].transform("sum")
    mean_own = np.average(own, axis=0, weights=weights)
    surface = Surface(
        intercept=dynamics.levels - draws[:, :count] @ mean_own,
        density=draws[:, -2] + draws[:, -1] * dynamics.slopes,
        own=draws[:, : columns.shape[1]],
        own_density=draws[:, columns.shape[1] : count],
    )
    without_growth = Laplace(MixedModel(likelihood, fixed[:, :-1], effects))
    departures = (own - mean_own) @ fit.fixed[:count]
    return SelectionFit(
        surface,
        _hotelling_test(fit.fixed[:count], covariance[:count, :count], freedom),
        profile_variance(without_growth, without_growth.fit(), "year"),
        float(np.sqrt(np.average(departures**2, weights=weights))),
    )


def _hotelling_test(estimates: Floats, covariance: Floats, freedom: int) -> tuple[float, float]:
    count = len(estimates)
    remaining = freedom - count + 1
    wald = estimates @ np.linalg.pinv(covariance, hermitian=True) @ estimates
    statistic = float(wald * remaining / (count * freedom))
    return statistic, float(fdtrc(count, remaining, statistic))
