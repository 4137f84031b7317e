"""Settings of the maturation analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class MaturationSettings:
    """A rate left as None comes from the population's records."""

    juvenile_survival: float | None = None
    adult_survival: float | None = None
    fecundity: float | None = None
    maturation_rates: tuple[float, ...] = (0.1, 0.3, 0.5, 0.7, 0.9)
    correlations: tuple[float, ...] = (-1.0, -0.5, 0.0, 0.5, 1.0)
