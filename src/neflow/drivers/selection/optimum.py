"""The mean trait, or allele frequency, that gives the largest population at equilibrium.

Selection under density dependence climbs Q = s / γ, where mean log fitness is s - γN.
"""

import numpy as np

from neflow.core.arrays import Floats, Ints


def equilibrium_sizes(level: Floats, slope: Floats, mean_size: float) -> Floats:
    """Where log fitness, level + slope x (size / mean size - 1), falls through zero.

    If it does not fall with size, a growing population is unbounded and a shrinking one dies out.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        balance = np.maximum(mean_size * (1 - level / slope), 0)
    return np.where(slope < 0, balance, np.where(level > 0, np.inf, 0.0))


def best_places(sizes: Floats, level: Floats) -> Ints:
    """Along the last axis. Ties, at zero or infinity, go to the fittest at the mean size."""
    tied = sizes == sizes.max(axis=-1, keepdims=True)
    return np.where(tied, level, -np.inf).argmax(axis=-1)
