"""Where a scenario asks for the impossible, or its prediction should not be trusted."""

from collections.abc import Iterator, Sequence

import numpy as np

from neflow.core.output import Caveat
from neflow.demography.rates import MOMENTS
from neflow.demography.result import DemographyResult, SizesResult
from neflow.drivers.scenarios.catalogue import describe, label
from neflow.drivers.scenarios.changes import MOST_SURVIVAL, apply_changes
from neflow.drivers.scenarios.predict import Prediction
from neflow.drivers.scenarios.settings import ScenariosSettings

FEW_ANIMALS = 20
FEW_SIRES = 10
FEWER_SIRES = 0.8  # of the baseline's
UNLIKELY_GROWTH = 3
MOST_MATES = {True: 1.05, False: 3.0}  # by monogamy
LEAST_MATES_IN_PAIRS = 0.9
LARGE_LOSS = 0.025  # of heterozygosity; in simulation the true loss was then a tenth larger
NOTABLE_IMMIGRATION = 0.05
MOST_FAILED_REPLICATES = 0.05
_MOST_NAMES = 5
_ABOUT_MATES = ("scenarios_few_males", "scenarios_spare_males")


def about_changes(
    predictions: Sequence[Prediction], demography: DemographyResult, named: bool
) -> Iterator[Caveat]:
    scenarios, idle = [one.scenario for one in predictions], []
    for scenario in scenarios:
        rates = demography.rates
        for change in scenario.changes:
            before, rates = rates, apply_changes(rates, [change])
            if all(np.allclose(getattr(before, name), getattr(rates, name)) for name in MOMENTS):
                idle.append(f"{scenario.name} ({label(change)})")
    if capped := [one for one in predictions if one.capped]:
        yield Caveat(
            "scenarios_capped",
            f"Only part of the change could be made for {_called(capped, named)}. Survival is not "
            f"raised above {MOST_SURVIVAL}, nor a variance cut below what whole numbers allow.",
            "warning" if named else "note",
        )
    if idle and named:
        yield Caveat(
            "scenarios_no_effect",
            f"Nothing changes in {_listed(idle)}. A multiplier does nothing to a rate of zero, "
            "and `skew` nothing where recruits vary no more than by chance: try "
            "`recruit_variance`.",
        )
    first_year = demography.breeding.first_year_survival if demography.breeding else np.nan
    if impossible := [
        scenario.name
        for scenario in scenarios
        for change in scenario.changes
        if change.rate == "first_year_survival" and change.value * first_year > 1
    ]:
        yield Caveat(
            "scenarios_impossible",
            f"First-year survival is {first_year:.2f}, so {_listed(impossible)} would raise it "
            "above 1. The figures are those of that many more recruits.",
        )


def about_predictions(
    predictions: Sequence[Prediction], size: float, settings: ScenariosSettings
) -> Iterator[Caveat]:
    most_mates = MOST_MATES[settings.monogamy]
    few_sires = np.minimum(FEW_SIRES / size, FEWER_SIRES * _sires(predictions[0]))
    for code, applies, message in (
        (
            "scenarios_unsettled",
            lambda one: np.isnan([one.stable.ne_over_n[0], one.steady_ratio[0]]).any(),
            "one sex stops breeding, or old animals outlast the young and the age structure "
            "never settles. Figures that need breeders or a stable structure are left empty",
        ),
        (
            "scenarios_unstable_intervals",
            _often_fails,
            f"over {MOST_FAILED_REPLICATES:.0%} of the bootstrap replicates have no stable "
            "structure. The intervals of λ, T, Ne/N and Ne leave them out, and may be too narrow",
        ),
        (
            "scenarios_few_males",
            lambda one: one.mates[0] > most_mates,
            f"there are over {most_mates:g} times as many breeding females for each male as now. "
            "If some would go unmated, numbers and diversity are overstated",
        ),
        (
            "scenarios_spare_males",
            lambda one: settings.monogamy and one.mates[0] < LEAST_MATES_IN_PAIRS,
            "more males would be left without a mate. If pairs last, the same ones stay single "
            "year after year, and Ne/N is overstated",
        ),
        (
            "scenarios_chance_swings",
            lambda one: not one.outlook.crowded[0] and one.drift[0] / size > LARGE_LOSS,
            "the population is small enough for chance to swing its numbers widely. Unless "
            "something holds them steady, the loss of heterozygosity is understated by about a "
            "tenth or more",
        ),
        (
            "scenarios_few_sires",
            lambda one: _sires(one) < few_sires,
            f"most young would come from fewer than {FEW_SIRES} males. The formula assumes many, "
            "so Ne/N comes out too low, and the loss too high",
        ),
        (
            "scenarios_few_animals",
            lambda one: one.relative_size[0] * size < FEW_ANIMALS,
            f"fewer than {FEW_ANIMALS} animals are left at the horizon. Chance could then end "
            "the population, which the projection does not allow for",
        ),
        (
            "scenarios_unchecked_growth",
            lambda one: settings.capacity is None and one.relative_size[0] > UNLIKELY_GROWTH,
            f"the population grows over {UNLIKELY_GROWTH}-fold. If there is no room for that, "
            "set drivers.scenarios.capacity: it can change which action is best",
        ),
    ):
        if flagged := [one for one in predictions if applies(one)]:
            # The default actions change one sex at a time, which nobody means to do.
            expected = code in _ABOUT_MATES and not settings.actions
            subject = _called(flagged, named=bool(settings.actions))
            yield Caveat(code, f"With {subject}, {message}.", "note" if expected else "warning")


def _sires(one: Prediction) -> float:
    """At the horizon, over today's N."""
    return float(one.sires[0] * one.relative_size[0])


def _often_fails(one: Prediction) -> bool:
    failed = np.isnan(one.stable.ne_over_n)
    return bool(not failed[0] and failed.sum() > MOST_FAILED_REPLICATES * len(failed))


def about_baseline(
    demography: DemographyResult, sizes: SizesResult, size: float
) -> Iterator[Caveat]:
    if any(
        one.code == "lambda_disagrees_with_census" and one.level == "warning"
        for one in sizes.caveats
    ):
        yield Caveat(
            "scenarios_trend_differs",
            f"The projections grow at λ = {demography.growth_rate.estimate:.3f}, which is not the "
            "trend in the counts. Trust the comparisons between scenarios more than the numbers "
            "at the horizon.",
        )
    if demography.immigrant_share > NOTABLE_IMMIGRATION:
        yield Caveat(
            "scenarios_closed",
            f"Immigrants are {demography.immigrant_share:.0%} of the animals that join. The "
            "scenarios have none, so they show what would happen if the population were cut off.",
        )
    if np.isnan(size):
        yield Caveat(
            "scenarios_no_size",
            "There is no N, so N, Ne and heterozygosity are empty; the relative changes and the "
            "ranks do not need it. Give a census, or drivers.scenarios.initial_size.",
            "note",
        )
    if len(demography.replicates.survival) == 0:
        yield Caveat(
            "scenarios_no_intervals",
            "The rates have no bootstrap, so there are no intervals. Scenarios that come out "
            "close together may be in the wrong order.",
            "note",
        )
    yield Caveat(
        "scenarios_assumptions",
        "Each change starts now and lasts. Mothers set the number of young, so changes to males "
        "leave λ alone. There are no good or bad years and no lasting differences between "
        "animals, both of which speed up drift. Costs and feasibility are not compared.",
        "note",
    )


def _called(predictions: Sequence[Prediction], named: bool) -> str:
    """The user's scenarios by name; of the default ones, the best in words and a count."""
    if named:
        return _listed([f"'{one.scenario.name}'" for one in predictions])
    first = min(predictions, key=lambda one: (bool(one.scenario.changes), one.drift[0]))
    others = len(predictions) - 1
    more = f" (and {others} other scenario{'s' * (others > 1)})" if others else ""
    return describe(first.scenario.changes) + more


def _listed(names: Sequence[str]) -> str:
    names = list(dict.fromkeys(names))
    others = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {others} more" if others > 0 else "")
