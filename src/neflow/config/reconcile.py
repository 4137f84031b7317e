"""A population's `reconcile:` entry as settings."""

from collections.abc import Mapping
from typing import Any

from neflow.config.ld import ld_settings
from neflow.reconcile.settings import ReconcileSettings


def reconcile_settings(population: Mapping[str, Any]) -> ReconcileSettings:
    entry = population.get("reconcile", {})
    return ReconcileSettings(
        simulations=int(entry.get("simulations", ReconcileSettings.simulations)),
        sampled_ages=entry.get("sampled_ages"),
        generation_time=entry.get("generation_time"),
        ld=ld_settings(population),
    )
