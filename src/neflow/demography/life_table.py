"""The demographic stage for a population with a life table and no individual records."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.demography.from_rates import demography_from_rates
from neflow.demography.life_table_rates import (
    assumption_caveats,
    column,
    is_assumed,
    name_classes,
    rates_from_table,
)
from neflow.demography.rates import Rates
from neflow.demography.result import Breeding, DemographyResult
from neflow.demography.settings import DemographySettings
from neflow.demography.solution import solve
from neflow.demography.tables import complete_tables

# A cohort that leaves this many times its number, or that much less, suggests the wrong units.
_LEAST_CREDIBLE_FACTOR = 1.8
_DOUBLED = "doubled_variance"
_NO_INTERVAL = Caveat(
    "life_table_no_interval",
    "A life table does not say how well its rates are known, so these estimates have no interval. "
    "That does not make them exact. Nor can it show lasting differences between animals, which "
    "lower Ne. Individual records give both.",
)


def analyse_life_table(table: pd.DataFrame, settings: DemographySettings) -> DemographyResult:
    """`table` is as `inputs.study.read_life_table` gives it. Fecundity counts yearlings."""
    rates = rates_from_table(table, settings.daughter_share or 0.5)
    result = demography_from_rates(rates, None, settings, breeding=_breeding(table))
    alternatives = _alternatives(rates, settings, result.ne_over_n.estimate)
    return replace(
        result,
        tables=complete_tables(result.tables | {"alternatives": alternatives}),
        caveats=(
            _NO_INTERVAL,
            *_caveats(table, result, settings, alternatives),
            *assumption_caveats(table, rates),
            *result.caveats,
        ),
        years=settings.years,
    )


def _breeding(table: pd.DataFrame) -> Breeding | None:
    probability = column(table, "breeding_probability")
    if np.isnan(probability).all():
        return None
    barren = np.isnan(probability) & (column(table, "fecundity") == 0)
    return Breeding(np.where(barren, 0, probability), np.full(len(table), np.nan), np.nan)


def _alternatives(rates: Rates, settings: DemographySettings, main: float) -> pd.DataFrame:
    """With no interval, these show how much the assumptions matter."""
    scaled = settings.scale_to_stable
    doubled = replace(rates, recruit_variance=2 * rates.recruit_variance)
    choices = [
        ("unscaled", "fecundity as given", rates, False)
        if scaled
        else ("scaled_to_stable", "fecundity scaled until λ = 1", rates, True),
        (_DOUBLED, "twice the variance in the number of young", doubled, scaled),
    ]
    table = pd.DataFrame(
        {"alternative": name, "description": description}
        | {figure: float(value) for figure, value in solve(other, 0.0, scale).figures().items()}
        for name, description, other, scale in choices
    )
    return table.assign(change=table["ne_over_n"] / main - 1)


def _caveats(
    table: pd.DataFrame,
    result: DemographyResult,
    settings: DemographySettings,
    alternatives: pd.DataFrame,
) -> Iterator[Caveat]:
    classes = result.rates.classes
    if (assumed := is_assumed(table, "fecundity_variance")).any():
        doubled = alternatives.set_index("alternative").loc[_DOUBLED, "ne_over_n"]
        yield Caveat(
            "life_table_variance_assumed",
            f"The life table has no fecundity_variance for {name_classes(classes, assumed)}, so "
            "breeders of one age are taken to differ only by chance (Poisson). Most differ more: "
            f"twice the variance would lower Ne/N from {result.ne_over_n.estimate:.2f} to "
            f"{doubled:.2f}.",
        )
    growth_rate = result.unscaled_growth_rate.estimate
    if abs(np.log(growth_rate)) * result.generation_time.estimate > np.log(_LEAST_CREDIBLE_FACTOR):
        yield Caveat(
            "life_table_check_fecundity",
            f"The life table gives λ = {growth_rate:.3f}. Check that fecundity counts the young of "
            "both sexes that reach age one, over all animals of that age: "
            + (
                "counting newborns, or only breeders, makes it too high."
                if growth_rate > 1
                else "counting only daughters halves it."
            ),
        )
    if settings.age_classes not in (None, classes):
        yield Caveat(
            "life_table_sets_age_classes",
            f"age_classes is not used, as the life table has its own: {classes.female} for "
            f"females and {classes.male} for males.",
            "note",
        )
