"""A demographic result from vital rates, whether they came from records or from a life table."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from neflow.core.arrays import Floats
from neflow.core.output import Caveat
from neflow.demography.estimate import Estimate
from neflow.demography.rates import Rates, pick_replicates
from neflow.demography.result import Breeding, DemographyResult
from neflow.demography.settings import DemographySettings
from neflow.demography.solution import Solution, solve, solve_or_refuse
from neflow.demography.tables import (
    bootstrap_table,
    complete_tables,
    estimates_table,
    matrix_table,
    variance_table,
    vital_rates_table,
)

_MOST_FAILED = 0.01
# The sexes' young may differ by this ratio before the records themselves are in doubt.
_MOST_IMBALANCE = 1.5
# Beyond this change in a generation, a ratio that assumes a steady size is only a rough guide.
_MOST_CHANGE = 1.5


def demography_from_rates(
    rates: Rates,
    replicates: Rates | None,
    settings: DemographySettings,
    *,
    breeding: Breeding | None = None,
    caveats: Sequence[Caveat] = (),
) -> DemographyResult:
    """Male fecundity is scaled to the females'. The tables that need records are left empty."""
    point = solve_or_refuse(rates, 0.0, settings.scale_to_stable)
    if replicates is None:
        replicates = pick_replicates(pick_replicates(rates, None), np.array([False]))
    solved, _, failures = solve_replicates(replicates, 0.0, settings)
    by_class, figures = {}, {}
    if breeding is not None:
        none = np.empty((0, rates.classes.count))
        by_class["breeding_probability"] = (breeding.probability, none)
        by_class["young_per_attempt"] = (breeding.young_per_attempt, none)
        figures["first_year_survival"] = Estimate.of(breeding.first_year_survival)
    result = assemble_result(point, solved, figures, by_class)
    return replace(result, breeding=breeding, caveats=(*caveats, *result.caveats, *failures))


def solve_replicates(
    replicates: Rates, male_weight: float, settings: DemographySettings
) -> tuple[Solution, np.ndarray, list[Caveat]]:
    """The solutions of the replicates that have one, and which those are."""
    solution = solve(replicates, male_weight, settings.scale_to_stable)
    kept = solution.solved
    if kept.all():
        return solution, kept, []
    failed = 1 - kept.mean()
    caveat = Caveat(
        "replicates_failed",
        f"{np.sum(~kept)} of {len(kept)} bootstrap replicates had no breeders or no stable age "
        "structure, and the intervals rest on the others. Fewer age_classes would steady them.",
        "warning" if failed > _MOST_FAILED else "note",
    )
    survivors = pick_replicates(replicates, kept)
    return solve(survivors, male_weight, settings.scale_to_stable), kept, [caveat]


def assemble_result(
    point: Solution,
    replicates: Solution,
    more_figures: Mapping[str, Estimate],
    more_by_class: Mapping[str, tuple[Floats, Floats]],
) -> DemographyResult:
    draws = replicates.figures()
    figures = {name: Estimate.of(value, draws[name]) for name, value in point.figures().items()}
    figures |= more_figures
    tables = {
        "figures": estimates_table(figures),
        "vital_rates": vital_rates_table(point, replicates, more_by_class),
        "matrix": matrix_table(point.rates),
        "variance": variance_table(point, replicates),
        "bootstrap": bootstrap_table(figures),
    }
    return DemographyResult(
        tables=complete_tables(tables),
        caveats=tuple(_rate_caveats(point)),
        rates=point.rates,
        replicates=replicates.rates,
        growth_rate=figures["lambda"],
        unscaled_growth_rate=figures["lambda_unscaled"],
        generation_time=figures["generation_time"],
        demographic_variance=figures["demographic_variance"],
        ne_over_n=figures["ne_over_n"],
        ne_over_n_persistent=figures.get("ne_over_n_persistent"),
    )


def _rate_caveats(point: Solution) -> list[Caveat]:
    caveats = []
    female, male = float(point.female_factor), float(point.male_factor)
    if not np.isclose(female, male, rtol=0.005):
        message = (
            f"Fecundity was multiplied by {female:.3f} for females and {male:.3f} for males, so "
            "that mothers and fathers have the same number of young."
        )
        if max(female / male, male / female) > _MOST_IMBALANCE:
            message += (
                " That is a large change. One sex may disperse more than the other; if not, check "
                "the sex ratio and each sex's records."
            )
            caveats.append(Caveat("sexes_unbalanced", message))
        else:
            caveats.append(Caveat("sexes_balanced", message, "note"))
    if point.stable_factor != 1:
        message = (
            f"As the config asks, fecundity was multiplied by {point.stable_factor:.3f} to bring λ "
            f"from {point.unscaled_growth_rate:.3f} to 1. That assumes that the whole gap is in "
            "recruitment, as when young emigrate."
        )
        caveats.append(Caveat("scaled_to_stable", message, "note"))
    growth_rate, time = point.evaluation.growth_rate, point.evaluation.generation_time
    if abs(np.log(growth_rate)) * time > np.log(_MOST_CHANGE):
        message = (
            f"The rates give λ = {growth_rate:.3f}, a {growth_rate**time:.2f}-fold change in a "
            "generation, and Ne/N is derived for a nearly steady size. If the change is real, Ne/N "
            "reads too high in a decline and too low in growth. If λ is low because recruits are "
            "missed or emigrate, the generation time is too long and Ne/N may be off either way."
        )
        caveats.append(Caveat("far_from_stable", message))
    return caveats
