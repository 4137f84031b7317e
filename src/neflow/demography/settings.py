"""Choices for the demographic stage, with their defaults."""

from dataclasses import dataclass
from typing import Literal

from neflow.demography.rates import Classes

Parentless = Literal["local", "immigrant"]


@dataclass(frozen=True)
class DemographySettings:
    age_classes: Classes | None = None  # None: chosen to suit the data
    years: tuple[int, int] | None = None  # breeding years; None: all whose outcome is known
    replicates: int = 10_000  # 0 gives no intervals
    correct_parentage: bool = True
    parentless: Parentless = "local"  # animals born during the study with no known parent
    scale_to_stable: bool = False  # scale fecundity until λ = 1
    daughter_share: float = 0.5  # of the yearlings
