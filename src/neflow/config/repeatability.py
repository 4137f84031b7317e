"""The `drivers.repeatability` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.config.drivers import driver_entry
from neflow.drivers.repeatability.settings import RepeatabilitySettings


def repeatability_settings(population: Mapping[str, Any]) -> RepeatabilitySettings:
    return RepeatabilitySettings(**driver_entry(population, "repeatability"))
