"""Elasticities and what-if scenarios for one population."""

import numpy as np

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.core.output import Output
from neflow.core.records import FEMALE, MALE
from neflow.demography.evaluate import evaluate
from neflow.demography.rates import Classes
from neflow.demography.result import DemographyResult, SizesResult
from neflow.drivers.replicates import stacked_rates
from neflow.drivers.scenarios import caveats, elasticities, tables
from neflow.drivers.scenarios.catalogue import improvements
from neflow.drivers.scenarios.predict import predict
from neflow.drivers.scenarios.settings import BASELINE, Scenario, ScenariosSettings
from neflow.drivers.scenarios.wording import meaning

TABLES = {
    "scenarios": tables.COLUMNS,
    "scenarios_elasticities": elasticities.COLUMNS,
    "scenarios_paths": tables.PATH_COLUMNS,
}

# The work grows with the square of the classes, so long-lived species get fewer replicates.
FEWEST_REPLICATES, MOST_REPLICATES = 200, 1000
_CLASS_REPLICATES = 12_000


def analyse_scenarios(
    demography: DemographyResult, sizes: SizesResult, settings: ScenariosSettings, seed: int
) -> Output:
    """Nothing is drawn at random here: the intervals come from the demographic bootstrap."""
    for scenario in settings.actions:
        _check_ages(scenario, demography.rates.classes)
    actions = settings.actions or improvements(demography.rates)
    affordable = _CLASS_REPLICATES // demography.rates.classes.count
    rates = stacked_rates(demography, min(max(affordable, FEWEST_REPLICATES), MOST_REPLICATES))
    size = _initial_size(sizes, settings, len(rates.survival))
    room = _room(size, settings.capacity)
    today = evaluate(rates).projection
    predictions = [
        predict(scenario, rates, today, settings.horizon, room)
        for scenario in (Scenario(BASELINE, ()), *actions)
    ]
    table = tables.scenario_table(predictions, size, settings.horizon)
    named = bool(settings.actions)
    return Output(
        tables={
            "scenarios": table,
            "scenarios_elasticities": elasticities.elasticity_table(rates),
            "scenarios_paths": tables.path_table(predictions, size),
        },
        caveats=(
            meaning(table, named),
            *caveats.about_changes(predictions, demography, named),
            *caveats.about_predictions(predictions, size[0], settings),
            *caveats.about_baseline(demography, sizes, size[0]),
        ),
    )


def _check_ages(scenario: Scenario, classes: Classes) -> None:
    """A change must take in the whole of a pooled class, or none of it."""
    for change in scenario.changes:
        for sex, pooled in ((FEMALE, classes.female), (MALE, classes.male)):
            splits = change.from_age > pooled or (change.to_age or 0) >= pooled
            if splits and change.sex in (None, sex):
                raise AnalysisError(
                    f"The scenario '{scenario.name}' changes only some of the {sex}s aged "
                    f"{pooled} or more, which are one class",
                    f"Keep from_age at most {pooled}, and to_age below {pooled} or left out; "
                    "or give the population more age_classes.",
                )


def _initial_size(sizes: SizesResult, settings: ScenariosSettings, count: int) -> Floats:
    size = np.full(count, float(settings.initial_size or sizes.n.estimate))
    if size[0] <= 0:
        raise AnalysisError(
            f"The latest N is {size[0]:g}, so there is no population to project",
            "Give drivers.scenarios.initial_size.",
        )
    if settings.initial_size is None and len(sizes.n.draws) >= count - 1:
        size[1:] = sizes.n.draws[: count - 1]
    return size


def _room(size: Floats, capacity: float | None) -> Floats:
    if capacity is None:
        return np.full(len(size), np.inf)
    if np.isnan(size[0]):
        raise AnalysisError(
            "drivers.scenarios.capacity is set, but the population's size is not known",
            "Give a census, or drivers.scenarios.initial_size.",
        )
    if capacity < size[0]:
        raise AnalysisError(
            f"drivers.scenarios.capacity is {capacity:g}, but there are already {size[0]:.0f} "
            "animals aged one or more",
            "Raise it, or give a smaller initial_size.",
        )
    return capacity / size
