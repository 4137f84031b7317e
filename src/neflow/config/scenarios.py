"""The `drivers.scenarios` and `mating` keys of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.core.errors import AnalysisError
from neflow.drivers.scenarios.settings import RATES, Change, Scenario, ScenariosSettings


def scenarios_settings(population: Mapping[str, Any]) -> ScenariosSettings:
    given = driver_entry(population, "scenarios")
    actions = given.pop("actions", {})
    return ScenariosSettings(
        actions=tuple(_scenario(str(name), entry) for name, entry in actions.items()),
        monogamy=population.get("mating") == "monogamy",
        **given,
    )


def _scenario(name: str, entry: Mapping[str, Any] | list[Mapping[str, Any]]) -> Scenario:
    changes = []
    for part in [entry] if isinstance(entry, Mapping) else entry:
        whom = {key: value for key, value in part.items() if key not in RATES}
        if len(whom) == len(part):
            raise AnalysisError(
                f"The scenario '{name}' names animals, but no rate to change",
                f"Add one of: {', '.join(RATES)}.",
            )
        changes += [Change(rate, part[rate], **whom) for rate in RATES if rate in part]
    return Scenario(name, tuple(changes))
