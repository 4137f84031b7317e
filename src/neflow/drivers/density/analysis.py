"""Do the vital rates depend on density, and what is Ne/N at equilibrium?"""

from neflow.core.output import Output
from neflow.demography.result import DemographyResult, SizesResult
from neflow.drivers.density import tables, wording
from neflow.drivers.density.fit import draw_equilibria, fit_density
from neflow.drivers.density.series import yearly_counts
from neflow.survival.result import SurvivalResult

TABLES = (
    "density",
    "density_years",
    "density_curves",
    "density_models",
    "density_rates",
    "density_matrix",
)


def analyse_density(
    demography: DemographyResult, sizes: SizesResult, survival: SurvivalResult | None, seed: int
) -> Output:
    fit = fit_density(demography, yearly_counts(sizes, survival), seed)
    draws = draw_equilibria(demography, fit)
    estimates = tables.estimates_table(fit, draws, demography.ne_over_n)
    terms = estimates.set_index("term")
    return Output(
        tables={
            "density": estimates,
            "density_years": tables.years_table(fit),
            "density_curves": tables.curves_table(fit),
            "density_models": tables.models_table(fit),
            "density_rates": tables.rates_table(fit.equilibrium, draws),
            "density_matrix": tables.matrix_table(fit.equilibrium),
        },
        caveats=(
            wording.meaning(terms),
            *wording.fit_caveats(fit, terms),
            *wording.series_caveats(fit.dynamics.series, survival, "density"),
        ),
    )
