"""Settings of the frailty analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class FrailtySettings:
    juvenile_covariates: tuple[str, ...] = ()
    adult_covariates: tuple[str, ...] = ()
    adult_age: int = 1
