"""The `drivers.maturation` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.maturation.settings import MaturationSettings


def maturation_settings(population: Mapping[str, Any]) -> MaturationSettings:
    given = driver_entry(population, "maturation")
    for grid in given.keys() & {"maturation_rates", "correlations"}:
        given[grid] = tuple(map(float, given[grid]))
    return MaturationSettings(**given)
