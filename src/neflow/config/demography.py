"""The `age_classes`, `years` and `demography` keys of a population."""

from collections.abc import Mapping
from typing import Any

from neflow.core.errors import AnalysisError
from neflow.demography.rates import Classes
from neflow.demography.settings import DemographySettings


def demography_settings(population: Mapping[str, Any]) -> DemographySettings:
    given = dict(population.get("demography", {}))
    if "replicates" in given:
        given["replicates"] = int(given["replicates"])
    if isinstance(classes := population.get("age_classes"), Mapping):
        given["age_classes"] = Classes(int(classes["female"]), int(classes["male"]))
    elif classes is not None:
        given["age_classes"] = Classes(int(classes), int(classes))
    if (years := population.get("years")) is not None:
        first, last = given["years"] = int(years[0]), int(years[1])
        if first >= last:
            raise AnalysisError(
                f"years is [{first}, {last}], which does not hold two breeding years",
                "Give the first year, then a later last year.",
            )
    return DemographySettings(**given)
