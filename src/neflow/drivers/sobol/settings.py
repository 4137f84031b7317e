"""Choices for the Sobol' analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SobolSettings:
    generation_time: float | None = None  # None: as estimated
