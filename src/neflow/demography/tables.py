"""The tables that need only the rates and their replicates."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.demography.estimate import Estimate, interval
from neflow.demography.projection import projection_matrices
from neflow.demography.rates import Rates
from neflow.demography.solution import Solution

PARTS = ("survival", "reproduction", "covariance", "mendelian")
_FIGURES = ("lambda", "generation_time", "demographic_variance", "ne_over_n")
_LIMITS = ("estimate", "lower", "upper")
TABLES = {
    "figures": ("quantity", *_LIMITS),
    "vital_rates": ("sex", "age", "quantity", *_LIMITS),
    "matrix": ("to_sex", "to_age", "from_sex", "from_age", "value"),
    "variance": (
        *("sex", "age", "animal_years", *PARTS, "variance", "lower", "upper"),
        *("contribution", "contribution_lower", "contribution_upper"),
    ),
    "variance_by_year": (
        *("sex", "age", "year", "animals", "mean_survival", "mean_recruits"),
        *(*PARTS, "variance"),
    ),
    "recruits": ("sex", "recruits", "animal_years"),
    "bootstrap": ("replicate", *_FIGURES, "ne_over_n_persistent"),
    "counts": ("kind", "animals", "animal_years", "treatment"),
    "parentage": ("parent", "year", "recruits", "assigned", "share"),
    "sex_ratio": (
        *("group", "females", "males", "unsexed", "female_share"),
        *("lower", "upper", "chi_squared", "p"),
    ),
    "alternatives": ("alternative", "description", *_FIGURES, "change"),
}
_SHOWN_REPLICATES = 1000


def complete_tables(tables: Mapping[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    """Every stem, with every column in order."""
    return {
        stem: tables.get(stem, pd.DataFrame()).reindex(columns=list(columns))
        for stem, columns in TABLES.items()
    }


def estimates_table(figures: Mapping[str, Estimate]) -> pd.DataFrame:
    rows = [(name, value.estimate, value.lower, value.upper) for name, value in figures.items()]
    return pd.DataFrame(rows, columns=list(TABLES["figures"]))


def bootstrap_table(figures: Mapping[str, Estimate]) -> pd.DataFrame:
    shown = [name for name in TABLES["bootstrap"] if name in figures]
    table = pd.DataFrame({name: figures[name].draws[:_SHOWN_REPLICATES] for name in shown})
    return table.assign(replicate=np.arange(len(table)) + 1)


def vital_rates_table(
    point: Solution, replicates: Solution, breeding: Mapping[str, tuple[Floats, Floats]]
) -> pd.DataFrame:
    """`breeding` adds quantities, each with its estimates and replicates by class."""
    estimates, draws = _by_class(point), _by_class(replicates)
    quantities = {name: (estimates[name], draws[name]) for name in estimates} | dict(breeding)
    parts = []
    for name, (estimate, replicated) in quantities.items():
        lower, upper = interval(replicated, estimate)
        part = _class_rows(point.rates).assign(quantity=name, estimate=estimate)
        parts.append(part.assign(lower=lower, upper=upper).dropna(subset="estimate"))
    return pd.concat(parts, ignore_index=True)


def matrix_table(rates: Rates) -> pd.DataFrame:
    matrix = np.add(*projection_matrices(rates))
    target, source = np.nonzero(matrix)
    sexes, ages = rates.classes.sexes, rates.classes.ages
    columns = (sexes[target], ages[target], sexes[source], ages[source], matrix[target, source])
    return pd.DataFrame(dict(zip(TABLES["matrix"], columns, strict=True)))


def variance_table(point: Solution, replicates: Solution) -> pd.DataFrame:
    table = _class_rows(point.rates)
    for name in PARTS:
        table[name] = getattr(point.evaluation.parts, name)
    variance, draws = point.evaluation.parts.total, replicates.evaluation.parts.total
    table["variance"] = variance
    table["lower"], table["upper"] = interval(draws, variance)
    table["contribution"] = variance * point.evaluation.projection.stable_shares
    table["contribution_lower"], table["contribution_upper"] = interval(
        draws * replicates.evaluation.projection.stable_shares, table["contribution"]
    )
    return table


def _class_rows(rates: Rates) -> pd.DataFrame:
    return pd.DataFrame({"sex": rates.classes.sexes, "age": rates.classes.ages})


def _by_class(solution: Solution) -> dict[str, Floats]:
    rates, projection = solution.rates, solution.evaluation.projection
    return {
        "survival": rates.survival,
        "recruits": rates.recruits,
        "recruit_variance": rates.recruit_variance,
        "covariance": rates.covariance,
        "stable_share": projection.stable_shares,
        "reproductive_value": projection.reproductive_values,
        "recruits_unscaled": solution.measured.recruits,
    }
