"""The result tables of the density analysis."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.demography.estimate import Estimate, interval
from neflow.demography.projection import projection_matrices
from neflow.drivers.density.contributions import add_contributions, yearly_growth
from neflow.drivers.density.dynamics import median_and_limits
from neflow.drivers.density.environment import environmental_variance
from neflow.drivers.density.equilibrium import Equilibrium
from neflow.drivers.density.fit import RATES, DensityFit

LIMITS = ["estimate", "lower", "upper"]
_CURVE_NAMES = {"fecundity": "recruits", "survival": "survival"}


def estimates_table(fit: DensityFit, draws: Equilibrium, ne_over_n: Estimate) -> pd.DataFrame:
    dynamics, series = fit.dynamics, fit.dynamics.series
    slopes = dict.fromkeys(RATES, np.full(3, np.nan))
    slopes |= {rate: median_and_limits(m.slopes(dynamics)) for rate, m in fit.models.items()}
    slopes["growth"] = median_and_limits(dynamics.slopes)
    point, drawn = _figures(fit.equilibrium), _figures(draws)
    years = yearly_growth(add_contributions(fit.rows, fit.equilibrium))
    size = series.covariates(years.index.to_numpy(int))[:, 0]
    terms = {
        **{f"{rate}_density": slope / series.mean_size for rate, slope in slopes.items()},
        **{f"{rate}_density_relative": slope for rate, slope in slopes.items()},
        "mean_size": [series.mean_size, np.nan, np.nan],
        "carrying_capacity": dynamics.carrying_capacity(),
        "equilibrium_size": [dynamics.equilibrium_size()[0], np.nan, np.nan],
        **{name: [float(point[name]), *interval(drawn[name])] for name in point},
        "ne_over_n": [ne_over_n.estimate, ne_over_n.lower, ne_over_n.upper],
        "environmental_variance": environmental_variance(
            years["growth"].to_numpy(), years["variance"].to_numpy(), size
        ),
    }
    return pd.DataFrame([(term, *row) for term, row in terms.items()], columns=["term", *LIMITS])


def years_table(fit: DensityFit) -> pd.DataFrame:
    series = fit.dynamics.series
    table = pd.DataFrame({"size": series.size}, pd.Index(series.years, name="year"))
    table["animals"] = fit.rows.groupby("year").size()
    for rate, name in _CURVE_NAMES.items():
        table[name] = fit.models[rate].yearly() if rate in fit.models else np.nan
    return table.assign(growth=series.growth).reset_index()


def curves_table(fit: DensityFit) -> pd.DataFrame:
    sizes = fit.dynamics.series.grid()
    curves = {_CURVE_NAMES[rate]: m.curve(fit.dynamics, sizes) for rate, m in fit.models.items()}
    curves["growth"] = fit.dynamics.growth(sizes)
    parts = [
        pd.DataFrame({"rate": rate, "size": sizes, **limit_columns(draws)})
        for rate, draws in curves.items()
    ]
    return pd.concat(parts, ignore_index=True)


def models_table(fit: DensityFit) -> pd.DataFrame:
    rows = [
        (rate, term, *limits)
        for rate, model in fit.models.items()
        for term, limits in zip(
            [*model.exposure.index, "relative_size", "growth"],
            median_and_limits(model.draws).T,
            strict=True,
        )
    ]
    return pd.DataFrame(rows, columns=["model", "term", *LIMITS])


def rates_table(equilibrium: Equilibrium, draws: Equilibrium) -> pd.DataFrame:
    classes, drawn = equilibrium.rates.classes, _by_class(draws)
    parts = [
        pd.DataFrame(
            {"sex": classes.sexes, "age": classes.ages, "quantity": quantity}
            | dict(zip(LIMITS, [estimate, *interval(drawn[quantity])], strict=True))
        )
        for quantity, estimate in _by_class(equilibrium).items()
    ]
    return pd.concat(parts, ignore_index=True)


def matrix_table(equilibrium: Equilibrium) -> pd.DataFrame:
    classes = equilibrium.rates.classes
    matrix = np.add(*projection_matrices(equilibrium.rates))
    to, source = np.nonzero(matrix)
    return pd.DataFrame(
        {
            "to_sex": classes.sexes[to],
            "to_age": classes.ages[to],
            "from_sex": classes.sexes[source],
            "from_age": classes.ages[source],
            "value": matrix[to, source],
        }
    )


def limit_columns(draws: Floats) -> dict[str, Floats]:
    return dict(zip(LIMITS, median_and_limits(draws), strict=True))


def _figures(equilibrium: Equilibrium) -> dict[str, Floats]:
    evaluation = equilibrium.evaluation
    return {
        "lambda_unscaled": equilibrium.unscaled_growth_rate,
        "emigration_factor": equilibrium.emigration_factor,
        "generation_time_equilibrium": evaluation.generation_time,
        "demographic_variance_equilibrium": evaluation.demographic_variance,
        "ne_over_n_equilibrium": evaluation.ne_over_n,
    }


def _by_class(equilibrium: Equilibrium) -> dict[str, Floats]:
    return {
        "survival": equilibrium.rates.survival,
        "recruits": equilibrium.rates.recruits,
        "stable_share": equilibrium.evaluation.projection.stable_shares,
        "reproductive_value": equilibrium.evaluation.projection.reproductive_values,
    }
