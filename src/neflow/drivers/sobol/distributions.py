"""How an input varies: as in a bootstrap, or as a distribution fitted to several populations."""

from dataclasses import dataclass, replace
from typing import ClassVar, Protocol, Self

import numpy as np
from scipy.special import ndtr, ndtri

from neflow.core.arrays import Floats

# A ratio has no variance if its denominator can come near zero, so fitted tails are cut.
TAIL_SDS = 4.0
ASSUMED_SPREAD = 0.1


class Distribution(Protocol):
    name: ClassVar[str]

    def ppf(self, quantiles: Floats) -> Floats: ...

    def redrawn(self, rng: np.random.Generator) -> Self:
        """Another distribution that the same data could have come from."""


@dataclass(frozen=True)
class Bootstrapped:
    draws: Floats  # sorted
    name: ClassVar[str] = "bootstrap"

    def ppf(self, quantiles: Floats) -> Floats:
        ranks = np.minimum((quantiles * self.draws.size).astype(int), self.draws.size - 1)
        return self.draws[ranks]

    def redrawn(self, rng: np.random.Generator) -> Self:
        return replace(self, draws=np.sort(rng.choice(self.draws, self.draws.size)))


@dataclass(frozen=True)
class Fixed:
    value: float
    name: ClassVar[str] = "fixed"

    def ppf(self, quantiles: Floats) -> Floats:
        return np.full(quantiles.shape, self.value)

    def redrawn(self, rng: np.random.Generator) -> Self:
        return self


@dataclass(frozen=True)
class Assumed:
    """Uniform within a tenth of the value, where nothing says how much it varies."""

    value: float
    name: ClassVar[str] = "assumed"

    def ppf(self, quantiles: Floats) -> Floats:
        return self.value * (1 + ASSUMED_SPREAD * (2 * quantiles - 1))

    def redrawn(self, rng: np.random.Generator) -> Self:
        return self


@dataclass(frozen=True)
class Normal:
    """Fitted to `count` values, and cut below at `least`."""

    mean: float
    sd: float
    count: int
    least: float = -np.inf
    name: ClassVar[str] = "normal"

    def ppf(self, quantiles: Floats) -> Floats:
        low = ndtr(np.clip((self.least - self.mean) / self.sd, -TAIL_SDS, 0))
        values = self.mean + self.sd * ndtri(low + quantiles * (ndtr(TAIL_SDS) - low))
        return np.maximum(values, self.least)

    def redrawn(self, rng: np.random.Generator) -> Self:
        # From the confidence distribution of a normal sample: resampling a handful of
        # populations would give intervals that are far too short.
        sd = self.sd * np.sqrt(self.count / rng.chisquare(self.count - 1))
        return replace(self, mean=rng.normal(self.mean, sd / np.sqrt(self.count)), sd=sd)


@dataclass(frozen=True)
class LogNormal:
    logarithm: Normal
    name: ClassVar[str] = "lognormal"

    def ppf(self, quantiles: Floats) -> Floats:
        # The bound only keeps a wild redraw from three populations within floating point.
        return np.exp(np.clip(self.logarithm.ppf(quantiles), -100, 100))

    def redrawn(self, rng: np.random.Generator) -> Self:
        return replace(self, logarithm=self.logarithm.redrawn(rng))


def fit_normal(values: Floats) -> Distribution:
    """By maximum likelihood, cut at half the smallest value so that it stays positive."""
    if np.ptp(values) == 0:
        return Fixed(float(values[0]))
    return Normal(float(values.mean()), float(values.std()), values.size, float(values.min()) / 2)


def fit_lognormal(values: Floats) -> Distribution:
    """By maximum likelihood. Values that include zero are given a normal distribution."""
    if values.min() <= 0 or np.ptp(values) == 0:
        return fit_normal(values)
    logs = np.log(values)
    return LogNormal(Normal(float(logs.mean()), float(logs.std()), values.size))
