"""The `drivers.states` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.states.settings import SexSettings, StatesSettings


def states_settings(population: Mapping[str, Any]) -> StatesSettings:
    given = driver_entry(population, "states")
    return StatesSettings(female=_for_sex(given, "female"), male=_for_sex(given, "male"))


def _for_sex(given: Mapping[str, Any], sex: str) -> SexSettings:
    own = {
        key: value.get(sex) if isinstance(value, Mapping) else value for key, value in given.items()
    }
    return SexSettings(
        bins=tuple(own.get("bins") or ()) or None,
        shared_ages=tuple((first, last) for first, last in own.get("shared_ages") or ()),
        adult_age=own.get("adult_age"),
    )
