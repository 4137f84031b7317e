"""The `drivers.sobol` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.sobol.settings import SobolSettings


def sobol_settings(population: Mapping[str, Any]) -> SobolSettings:
    return SobolSettings(**driver_entry(population, "sobol"))
