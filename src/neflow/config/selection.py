"""The `drivers.selection` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.selection.settings import SelectionSettings


def selection_settings(population: Mapping[str, Any]) -> SelectionSettings:
    # A locus or an allele may be named by a number.
    given = {key: str(value) for key, value in driver_entry(population, "selection").items()}
    return SelectionSettings(**given)
