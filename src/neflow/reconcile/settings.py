"""Choices for the reconciliation, with their defaults."""

from dataclasses import dataclass, field
from typing import Literal

from neflow.genetics.ld.settings import LdSettings

SampledAges = Literal["adults", "all", "young"]


@dataclass(frozen=True)
class ReconcileSettings:
    simulations: int = 200
    sampled_ages: SampledAges | None = None  # of samples with no known age; None assumes adults
    generation_time: float | None = None  # used only where the data give none
    ld: LdSettings = field(default_factory=LdSettings)
