"""Settings of the repeatability analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RepeatabilitySettings:
    adjust: bool = True  # compare animals within an age class and year
    bootstrap_replicates: int = 200
