"""The Poisson model of recruits and the binomial model of survival, on class and population size.

Each animal-year counts by the chance that its outcome is on record, so that missed sightings and
unknown parents do not pass for failure.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import expit

from neflow.core.arrays import Floats
from neflow.drivers.density.dynamics import DRAWS, Dynamics
from neflow.drivers.density.series import FEWEST_YEARS, SizeSeries
from neflow.mixed.binomial import Binomial
from neflow.mixed.clustered import clustered_covariance, draw_coefficients
from neflow.mixed.laplace import Laplace
from neflow.mixed.model import MixedModel
from neflow.mixed.poisson import Poisson

_OUTCOMES = {
    "fecundity": ("recruits", "recruit_chance"),
    "survival": ("survived", "survivor_chance"),
}
_FEWEST_EVENTS = 10


@dataclass(frozen=True)
class RateModel:
    """The coefficients are one for each group, then those of size and of growth."""

    inverse_link: Callable[[Floats], Floats]
    cells: pd.DataFrame  # group, year, events, exposure, in the years of the size series
    exposure: pd.Series  # by group, in the order of the coefficients
    coefficients: Floats
    draws: Floats
    usual_level: float  # what the groups' coefficients need added to fit all years together

    def slopes(self, dynamics: Dynamics) -> Floats:
        """Draws of the change in the linear predictor as size rises by its mean."""
        return self.draws[:, -2] + self.draws[:, -1] * dynamics.slopes

    def shift(self, deviation: Floats | float, growth: float, coefficients: Floats) -> Floats:
        """The linear predictor at this size and centred growth, less that of the usual rates."""
        return coefficients[..., -2] * deviation + coefficients[..., -1] * growth - self.usual_level

    def curve(self, dynamics: Dynamics, sizes: Floats) -> Floats:
        """(draws, sizes): the mean rate of a population with the study's mix of groups."""
        rates = self.inverse_link(self.coefficients[:-2])
        # Groups move together, so that a tiny one with wild draws cannot carry the mean.
        errors = self.draws[:, :-2] - self.coefficients[:-2]
        level = np.average(errors, axis=1, weights=self.exposure * rates)
        change = level[:, None] + self.slopes(dynamics)[:, None] * dynamics.series.deviation(sizes)
        by_group = self.inverse_link(change[..., None] + self.coefficients[:-2])
        return np.average(by_group, axis=-1, weights=self.exposure)

    def yearly(self) -> pd.Series:
        """Each year's mean rate, standardised to the study's mix of groups."""
        cells = self.cells
        totals = cells.groupby("group")[["events", "exposure"]].transform("sum")
        expected = cells["exposure"] * totals["events"] / totals["exposure"]
        ratio = cells["events"].groupby(cells["year"]).sum() / expected.groupby(cells["year"]).sum()
        return ratio * cells["events"].sum() / cells["exposure"].sum()


def fit_rate(
    rate: str, rows: pd.DataFrame, series: SizeSeries, rng: np.random.Generator
) -> RateModel | None:
    """None if too few outcomes vary. Groups that never breed, survive or die say nothing."""
    events, exposure = _OUTCOMES[rate]
    recorded = rows[rows[exposure] > 0].groupby(["group", "year"], as_index=False)
    all_years = recorded.agg(events=(events, "sum"), exposure=(exposure, "sum"))
    cells = all_years[all_years["year"].isin(series.years)]
    totals = cells.groupby("group")[["events", "exposure"]].sum()
    rarer = totals["events"]
    if rate == "survival":
        rarer = np.minimum(rarer, totals["exposure"] - totals["events"])
    totals = totals[rarer > 0.5]
    cells, all_years = (table[table["group"].isin(totals.index)] for table in (cells, all_years))
    if rarer[totals.index].sum() < _FEWEST_EVENTS or cells["year"].nunique() < FEWEST_YEARS:
        return None

    years = cells["year"].to_numpy(int)
    groups = np.eye(len(totals))[totals.index.get_indexer(cells["group"])]
    model = _model(rate, cells, np.hstack([groups, series.covariates(years)]))
    fit = Laplace(model).fit()
    covariance = clustered_covariance(model, fit, years)
    draws = draw_coefficients(fit.fixed, covariance, cells["year"].nunique() - 3, DRAWS, rng)

    by_group = fit.fixed[totals.index.get_indexer(all_years["group"])]
    usual = Laplace(_model(rate, all_years, np.ones((len(all_years), 1)), by_group)).fit()
    inverse_link = expit if rate == "survival" else np.exp
    return RateModel(inverse_link, cells, totals["exposure"], fit.fixed, draws, usual.fixed[0])


def _model(
    rate: str, cells: pd.DataFrame, fixed: Floats, offset: Floats | float = 0.0
) -> MixedModel:
    events, exposure = cells["events"].to_numpy(float), cells["exposure"].to_numpy(float)
    if rate == "survival":
        return MixedModel(Binomial(events, exposure), fixed, offset=offset)
    return MixedModel(Poisson(events), fixed, offset=offset + np.log(exposure))
