"""How many young each mother has, and who sires them."""

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints

NOBODY = -1
# A paired male whose mate is not breeding is this much as likely as a single one to be chosen.
_PAIRED_MALE_WEIGHT = 0.02


def gamma_multipliers(variance: Floats, rng: np.random.Generator) -> Floats:
    """Draws with mean 1; exactly 1 where the variance is not positive."""
    multipliers = np.ones(len(variance))
    varies = variance > 0
    multipliers[varies] = rng.standard_gamma(1 / variance[varies]) * variance[varies]
    return multipliers


def draw_counts(mean: Floats, overdispersion: Floats, rng: np.random.Generator) -> Ints:
    """Counts with variance mean + k mean², or the least that whole numbers allow.

    Negative binomial for k > 0. For k < 0, a mixture of Poisson counts and the mean rounded at
    random.
    """
    counts = rng.poisson(mean * gamma_multipliers(overdispersion, rng))
    if (overdispersion < 0).any():
        fraction = mean % 1
        most_removable = mean - fraction * (1 - fraction)
        even = rng.random(len(mean)) * most_removable < -overdispersion * mean**2
        counts[even] = mean[even] + rng.random(np.count_nonzero(even))
    return counts


def weighted_draws(weights: Floats, count: int, rng: np.random.Generator) -> Ints:
    """Positions in `weights`, drawn with replacement."""
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, rng.random(count) * cumulative[-1], side="right")


def find_mates(mate: Ints, breeds: Bools, male_weights: Floats, rng: np.random.Generator) -> None:
    """Pair breeding females who have no mate, while males last.

    `mate` holds the position of each female's mate, or NOBODY, and is changed in place.
    """
    single = np.flatnonzero(breeds & (mate == NOBODY))
    paired = mate != NOBODY
    weights = male_weights.copy()
    weights[mate[paired]] *= np.where(breeds[paired], 0, _PAIRED_MALE_WEIGHT)
    candidates = np.flatnonzero(weights > 0)
    # Exponential waiting times give a weighted draw without replacement.
    waits = rng.standard_exponential(len(candidates)) / weights[candidates]
    chosen = candidates[np.argsort(waits, kind="stable")[: len(single)]]
    taken = np.zeros(len(mate), dtype=bool)
    taken[chosen] = True
    mate[paired & taken[mate]] = NOBODY
    mate[rng.permutation(single)[: len(chosen)]] = chosen
