"""What every simulated sample copies from the real one: size, missing genotypes and alleles."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.genotypes import MISSING, Genotypes
from neflow.genetics.alleles import allele_dosages, rank_alleles
from neflow.genetics.ld.panel import locus_groups

_COMMON = 0.05  # a subset prefers loci with at least this share of minor alleles
_WELL_TYPED = 0.8  # ...and with this share of animals typed


@dataclass(frozen=True)
class Design:
    """Alleles of all loci lie along one axis, locus by locus, in the order of their codes."""

    dosages: Ints  # (alleles, animals), int8: the real sample
    typed: Bools  # (loci, animals)
    bounds: Ints  # locus i has the alleles from bounds[i] up to bounds[i + 1]
    repeats: Floats  # (alleles,) size above the locus's smallest, in repeat units
    groups: Ints  # (loci,) r² is taken only between groups: chromosomes, or else single loci
    loci: Ints  # positions in the whole panel
    variable_loci: int  # in the whole panel

    @property
    def locus_of_allele(self) -> Ints:
        return np.repeat(np.arange(len(self.typed)), np.diff(self.bounds))

    @property
    def snps(self) -> bool:
        """A few loci with a third allele do not make a SNP panel microsatellites."""
        return bool(np.mean(np.diff(self.bounds) == 2) >= 0.9)


def build_design(genotypes: Genotypes, max_loci: int) -> Design | None:
    """None when there is no pair of variable loci to compare."""
    ranks, allele_counts = rank_alleles(genotypes.alleles)
    typed = ranks[:, :, 0].T != MISSING
    variable = np.flatnonzero((allele_counts > 1) & (typed.sum(axis=1) > 2))
    loci = _subset(ranks, variable, max_loci)
    groups = locus_groups(genotypes, between_chromosomes=True)[loci]
    if len(np.unique(groups)) < 2:
        return None
    animals = typed[loci].any(axis=0)
    padded = allele_dosages(ranks[animals][:, loci], int(allele_counts[loci].max()))
    return Design(
        dosages=padded[padded.any(axis=2)],
        typed=np.ascontiguousarray(typed[loci][:, animals]),
        bounds=np.concatenate([[0], np.cumsum(allele_counts[loci])]),
        repeats=np.concatenate([_repeats(genotypes.alleles[:, locus]) for locus in loci]),
        groups=groups,
        loci=loci,
        variable_loci=len(variable),
    )


def _subset(ranks: Ints, variable: Ints, max_loci: int) -> Ints:
    """Evenly spaced through the file, which keeps them far apart if it is in map order."""
    if len(variable) <= max_loci:
        return variable
    copies = (ranks[:, variable] != MISSING).sum(axis=(0, 2))
    first, second = ((ranks[:, variable] == rank).sum(axis=(0, 2)) for rank in (0, 1))
    common = np.maximum(first, second) <= (1 - _COMMON) * copies
    common &= first + second >= _COMMON * copies
    preferred = common & (copies >= _WELL_TYPED * 2 * len(ranks))
    chosen = _evenly(variable[preferred], max_loci)
    return np.union1d(chosen, _evenly(variable[~preferred], max_loci - len(chosen)))


def _evenly(loci: Ints, count: int) -> Ints:
    return loci[np.linspace(0, len(loci) - 1, min(count, len(loci))).round().astype(int)]


def _repeats(calls: Ints) -> Floats:
    codes = np.unique(calls[calls != MISSING]).astype(int)
    steps = codes - codes[0]
    return steps / np.gcd.reduce(steps)
