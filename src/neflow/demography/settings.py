"""Choices for the demographic stage, with their defaults."""

from dataclasses import dataclass
from typing import Literal

from neflow.demography.rates import Classes


@dataclass(frozen=True)
class DemographySettings:
    age_classes: Classes | None = None  # None: chosen to suit the data
    years: tuple[int, int] | None = None  # breeding years; None: all whose outcome is known
    replicates: int = 10_000  # 0 gives no intervals
    correct_parentage: bool = True
    parents_missing: Literal["auto", "singly", "by_brood"] = "auto"
    parentless: Literal["local", "immigrant"] = "local"  # if born during the study
    newcomers: Literal["immigrant", "local"] = "immigrant"  # of unknown age, after the founders
    unknown_age: Literal["oldest_class", "minimum_age"] = "oldest_class"
    scale_to_stable: bool = False  # scale fecundity until λ = 1
    daughter_share: float | None = None  # of the yearlings; None: a half, unless the data reject it
