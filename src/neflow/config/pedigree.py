"""The `pedigree` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.pedigree.settings import PedigreeSettings


def pedigree_settings(population: Mapping[str, Any]) -> PedigreeSettings:
    years = population.get("years")
    stated = population.get("demography", {}).get("parents_missing", "auto")
    default = None if stated == "auto" else stated
    return PedigreeSettings(
        parents_missing=population.get("pedigree", {}).get("parents_missing", default),
        years=None if years is None else (int(years[0]), int(years[1])),
    )
