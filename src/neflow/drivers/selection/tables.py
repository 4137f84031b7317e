"""The result tables of the selection analysis."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.drivers.density.dynamics import median_and_limits
from neflow.drivers.density.series import SizeSeries
from neflow.drivers.density.tables import LIMITS, limit_columns
from neflow.drivers.selection.model import SelectionFit, Surface
from neflow.drivers.selection.optimum import best_places, equilibrium_sizes
from neflow.drivers.selection.shapes import Shape


def estimates_table(fit: SelectionFit, shape: Shape, series: SizeSeries) -> pd.DataFrame:
    """In the trait's own units about its mean, and per animal about the mean size."""
    surface, mean_size, units = fit.surface, series.mean_size, list(shape.units.items())
    draws = {"intercept": surface.intercept, "density": surface.density / mean_size}
    for (name, unit), column in zip(units, surface.own.T, strict=True):
        draws[name] = column / unit
    for (name, unit), column in zip(units, surface.own_density.T, strict=False):
        draws[f"{name}_density"] = column / unit / mean_size
    rows = [(term, *median_and_limits(values), _p_value(values)) for term, values in draws.items()]
    statistic, p_value = fit.joint_test
    rows += [
        ("joint_test", statistic, np.nan, np.nan, p_value),
        ("year_variance", *vars(fit.year_variance).values()),
        ("observed_mean", shape.centre, np.nan, np.nan, np.nan),
    ]

    estimates, drawn = (_optimum(s, shape, mean_size) for s in (surface.median(), surface))
    # Unless fitness falls with size, no population has an equilibrium to maximise.
    if mean_density_effect(surface, shape)[0] >= 0:
        estimates = drawn = np.full((1, 2), np.nan)
    limits = np.vstack([estimates, median_and_limits(drawn)[1:]]).T
    rows += [("optimum", *limits[0], np.nan), ("optimum_size", *limits[1], np.nan)]
    return pd.DataFrame(rows, columns=["term", *LIMITS, "p_value"])


def mean_density_effect(surface: Surface, shape: Shape) -> Floats:
    """The slope of log fitness on relative size in the population as it was, with its limits."""
    _, slope = surface.lines(shape.population_columns(np.array([shape.centre])))
    return median_and_limits(slope[:, 0])


def surface_table(surface: Surface, shape: Shape, series: SizeSeries) -> pd.DataFrame:
    values = shape.surface_values()
    level, slope = surface.lines(shape.columns(values))
    parts = []
    for size in series.grid():
        log_fitness = limit_columns(level + slope * series.deviation(size))
        fitness = {name: np.exp(column) for name, column in log_fitness.items()}
        parts.append(pd.DataFrame({"value": values, "size": size, **fitness}))
    return pd.concat(parts).sort_values(["value", "size"], ignore_index=True)


def equilibrium_table(surface: Surface, shape: Shape, series: SizeSeries) -> pd.DataFrame:
    means = shape.possible_means()
    estimate, draws = (
        equilibrium_sizes(*s.lines(shape.population_columns(means)), series.mean_size)
        for s in (surface.median(), surface)
    )
    return pd.DataFrame({"value": means, **limit_columns(draws), "estimate": estimate[0]})


def _optimum(surface: Surface, shape: Shape, mean_size: float) -> Floats:
    """(draws, 2): the best mean, and the population size that it gives."""
    means = shape.possible_means()
    level, slope = surface.lines(shape.population_columns(means))
    sizes = equilibrium_sizes(level, slope, mean_size)
    return np.column_stack([means[best_places(sizes, level)], sizes.max(axis=1)])


def _p_value(draws: Floats) -> float:
    """Two-sided, and never smaller than the draws can show."""
    beyond = min((draws <= 0).sum(), (draws >= 0).sum())
    return float(min(2 * (beyond + 1) / (len(draws) + 1), 1))
