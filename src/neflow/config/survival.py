"""The `survival` key of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.core.errors import AnalysisError
from neflow.survival.formulas import parse_model
from neflow.survival.settings import SurvivalSettings


def survival_settings(population: Mapping[str, Any]) -> SurvivalSettings:
    given = {key: _frozen(value) for key, value in population.get("survival", {}).items()}
    if "ages" in given:
        given["ages"] = tuple(sorted({0, *given["ages"]}))
    settings = SurvivalSettings(**given)
    if settings.years is not None and settings.years[0] >= settings.years[1]:
        raise AnalysisError(
            f"survival.years is {list(settings.years)}, which holds no interval",
            "Give the first year, then a later last year.",
        )
    for model in settings.models:
        parse_model(model, settings.ages)  # so that a misspelt model stops the run at its start
    return settings


def _frozen(value: Any) -> Any:
    """Every number here is whole, but the schema lets it be written as 2.0."""
    if isinstance(value, list):
        return tuple(map(_frozen, value))
    return int(value) if isinstance(value, float) else value
