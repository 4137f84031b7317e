"""Estimates as 1/Ne, the scale on which errors are nearly normal and infinity is ordinary."""

import math
from dataclasses import dataclass
from statistics import NormalDist

Z_95 = NormalDist().inv_cdf(0.975)


def ne_of(inverse: float) -> float:
    """Infinite where no drift is seen. NaN stays NaN."""
    return math.inf if inverse <= 0 else 1 / inverse


@dataclass(frozen=True)
class InverseNe:
    """1/Ne with 95% limits, which are NaN if there are none. Any of them may be below zero.

    Its uncertainty is taken as half a normal curve on each side, fitted to those limits.
    """

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, estimate: float, lower: float, upper: float) -> "InverseNe":
        """From Ne, or Ne/N, and its limits."""
        return cls(*(math.inf if ne <= 0 else 1 / ne for ne in (estimate, upper, lower)))

    @property
    def sizes(self) -> tuple[float, float, float]:
        """Ne, and its lower and upper limits."""
        return ne_of(self.value), ne_of(self.high), ne_of(self.low)

    @property
    def has_interval(self) -> bool:
        return (
            math.isfinite(self.value)
            and math.isfinite(self.low)
            and self.low < self.high < math.inf
        )

    @property
    def margins(self) -> tuple[float, float]:
        """Distances down and up to the limits. A percentile interval can miss its estimate."""
        return max(self.value - self.low, 0.0), max(self.high - self.value, 0.0)

    def transformed(self, factor: float, shift: float = 0.0) -> "InverseNe":
        return InverseNe(*(factor * x + shift for x in (self.value, self.low, self.high)))

    def at(self, deviate: float) -> float:
        """The value that lies this many standard deviations above the estimate."""
        return self.value + deviate * self.margins[deviate > 0] / Z_95

    def probability_below(self, ne: float) -> float:
        """That Ne is below `ne`. NaN without an interval."""
        if not self.has_interval:
            return math.nan
        distance = 1 / ne - self.value
        margin = self.margins[distance > 0]
        if margin == 0:
            return float(distance <= 0)
        return NormalDist().cdf(-Z_95 * distance / margin)
