"""The sums over pairs of loci from which every LD figure follows, and the algebra of r²."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats

# Rows of a sums array. The first two are indexed by a pair's sample size S, so that any weighting
# by S can be applied afterwards. The last two are indexed by the animal left out.
COMPARISONS, R2, JACKKNIFE_WEIGHT, JACKKNIFE_R2 = range(4)


def empty_sums(screens: int, animals: int) -> Floats:
    return np.zeros((screens, 4, animals + 1))


def exact_float(animals: int) -> type[np.floating]:
    """The faster float type that holds every count of `Moments` exactly."""
    return np.float32 if 4 * (animals + 1) ** 2 < 2**24 else np.float64


@dataclass(frozen=True)
class Moments:
    """Sums of allele dosage over the animals typed at both loci of a pair."""

    size: Floats
    total: Floats
    squares: Floats

    def without(self, dosage: Floats | int) -> "Moments":
        return Moments(self.size - 1, self.total - dosage, self.squares - dosage * dosage)

    def rarer_copies(self) -> Floats:
        """Copies of the allele, or of all the others together, whichever are fewer."""
        return np.minimum(self.total, 2 * self.size - self.total)

    def precision(self) -> Floats:
        """1 / (S² x variance), or 0 where there is no variance, which makes r² 0."""
        spread = self.size * self.squares - self.total * self.total
        return (spread > 0) / np.maximum(spread, 1)


def burrows_factor(size: Floats) -> Floats:
    """(S / (S - 1))², from the unbiased form of Burrows' composite disequilibrium."""
    return np.square(size / np.maximum(size - 1, 1))


def capped_r2(covariance: Floats, row_scale: Floats, column_scale: Floats) -> Floats:
    """r² from S² x covariance, which is overwritten to save memory traffic."""
    covariance *= covariance
    covariance *= row_scale
    covariance *= column_scale
    return np.minimum(covariance, 1, out=covariance)
