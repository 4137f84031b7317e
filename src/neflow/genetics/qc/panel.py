"""What kind of markers a panel holds."""

import numpy as np

from neflow.core.genotypes import MISSING, Genotypes

_SHORTEST_FRAGMENT = 50
_BASES_AS_NUMBERS = (100, 110, 120, 130)  # as PGDSpider writes SNPs


def codes_are_sizes(genotypes: Genotypes) -> bool:
    """Whether allele codes are fragment lengths in base pairs, rather than only labels."""
    alleles = genotypes.alleles
    typed = alleles != MISSING
    if not typed.any() or (typed & (alleles < _SHORTEST_FRAGMENT)).any():
        return False
    if np.isin(alleles[typed], _BASES_AS_NUMBERS).all():
        return False
    longest = alleles.max(axis=(0, 2), keepdims=True)
    shortest = np.where(typed, alleles, longest).min(axis=(0, 2), keepdims=True)
    return bool(((alleles > shortest) & (alleles < longest)).any())
