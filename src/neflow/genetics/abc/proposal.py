"""The sizes to simulate. They never depend on the census: weights turn them into any prior."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.genetics.abc.settings import LARGEST_NE, SMALLEST_NE, AbcSettings, Prior

_LARGE_NE = 1000  # few panels can tell larger populations apart, so these need few simulations
_LARGE_SHARE = 0.1


@dataclass(frozen=True)
class Proposal:
    """A mixture of priors."""

    components: tuple[Prior, ...]
    shares: tuple[float, ...]

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.choice(len(self.components), count, p=self.shares)
        share = rng.random(count)
        return np.choose(chosen, [component.quantile(share) for component in self.components])

    def density(self, ne: Floats) -> Floats:
        return np.dot(self.shares, [component.density(ne) for component in self.components])


def proposal_for(settings: AbcSettings) -> Proposal:
    """The user's priors in equal shares, or else a range that holds every default prior."""
    if priors := settings.priors:
        return Proposal(priors, (1 / len(priors),) * len(priors))
    return Proposal(
        (Prior(SMALLEST_NE, _LARGE_NE), Prior(_LARGE_NE, LARGEST_NE)),
        (1 - _LARGE_SHARE, _LARGE_SHARE),
    )
