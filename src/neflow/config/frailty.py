"""The `drivers.frailty` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.frailty.settings import FrailtySettings


def frailty_settings(population: Mapping[str, Any]) -> FrailtySettings:
    given = driver_entry(population, "frailty")
    covariates = given.pop("covariates", [])
    if not isinstance(covariates, Mapping):
        covariates = {"juvenile": covariates, "adult": covariates}
    for stage, names in covariates.items():
        given[f"{stage}_covariates"] = tuple(names)
    return FrailtySettings(**given)
