"""Pcrit as whole numbers of allele copies, so that rounding never decides a borderline allele."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.genetics.ld.settings import SINGLETONS, Screen


@dataclass(frozen=True)
class FewestCopies:
    """The copies an allele needs, and must leave to the others, indexed by animals typed."""

    locus: Ints
    pair: Ints
    pair_less_one: Ints  # after the jackknife drops an animal; the pair's Pcrit stays


def fewest_copies(screen: Screen, animals: int) -> FewestCopies:
    typed: Floats = np.arange(animals + 1, dtype=float)
    if screen == SINGLETONS:
        locus_pcrit = 1 / (2 * typed - 1)
        pair_pcrit = np.where(typed > 2, 1 / (2 * typed - 2.5), locus_pcrit)
    else:
        locus_pcrit = pair_pcrit = np.full(typed.shape, screen)
    return FewestCopies(
        locus=_round_up(2 * typed * locus_pcrit),
        pair=_round_up(2 * typed * pair_pcrit),
        pair_less_one=_round_up(2 * (typed - 1) * pair_pcrit),
    )


def _round_up(copies: Floats) -> Ints:
    # The margin keeps an allele at exactly Pcrit, though 0.07 x 100 is a little over 7 in binary.
    return np.maximum(1, np.ceil(copies - 1e-9)).astype(np.int32)
