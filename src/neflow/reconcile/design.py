"""Sample a simulated population as the user sampled the real one."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints, Texts
from neflow.core.genotypes import MISSING, Genotypes
from neflow.genetics.alleles import rank_alleles
from neflow.reconcile.sampling import Sampling
from neflow.simulate.genes import drop_genes, unrelated_genotypes
from neflow.simulate.history import History
from neflow.simulate.mating import NOBODY

# Larger panels are thinned at random. That keeps the expected estimate, and widens its range.
MAX_SAMPLES, MAX_ALLELES = 300, 800


@dataclass(frozen=True)
class Design:
    """The samples and variable loci to simulate. Years count from the first sample."""

    year: Ints
    youngest: Ints
    oldest: Ints
    missing: Bools  # (samples, loci)
    frequencies: Floats  # (loci, alleles)
    chromosomes: Texts | None
    thinned: bool

    @property
    def most_young_in_a_year(self) -> int:
        return int(np.bincount(self.year[self.oldest == 0], minlength=1).max())


def build_design(
    genotypes: Genotypes, sampling: Sampling, use_chromosomes: bool, rng: np.random.Generator
) -> Design:
    samples = np.sort(rng.permutation(len(genotypes.samples))[:MAX_SAMPLES])
    ranks, allele_counts = rank_alleles(genotypes.alleles[samples])
    variable = rng.permutation(np.flatnonzero(allele_counts > 1))
    loci = np.sort(variable[np.cumsum(allele_counts[variable]) <= MAX_ALLELES])
    ranks = ranks[:, loci]
    alleles = np.arange(allele_counts[loci].max(initial=1))
    copies = (ranks[..., None] == alleles).sum(axis=(0, 2))
    chromosomes = genotypes.chromosomes if use_chromosomes else None
    return Design(
        year=sampling.year[samples] - sampling.year[samples].min(),
        youngest=sampling.youngest[samples],
        oldest=sampling.oldest[samples],
        missing=ranks[:, :, 0] == MISSING,
        frequencies=copies / copies.sum(axis=1, keepdims=True),
        chromosomes=None if chromosomes is None else chromosomes[loci],
        thinned=len(samples) < len(genotypes.samples) or len(loci) < len(variable),
    )


def sample_history(
    history: History, design: Design, related: int, rng: np.random.Generator
) -> tuple[Genotypes, float] | None:
    """The genotypes, and the share of animals that had to come from another age or year.

    Only `related` of the samples come from the pedigree, and the rest are unrelated to all.
    None if the population never held that many animals.
    """
    samples, loci = design.missing.shape
    rows = np.sort(rng.permutation(samples)[:related])
    candidates = np.flatnonzero(history.mother != NOBODY)
    if len(candidates) < related:
        return None
    targets = np.stack([design.year, design.youngest, design.oldest], axis=1)[rows]
    picks, misfits = _choose(
        history.birth_year[candidates], history.last_year[candidates], targets, rng
    )
    alleles = np.empty((samples, loci, 2), dtype=np.int16)
    alleles[rows] = drop_genes(history, candidates[picks], design.frequencies, rng)
    others = np.delete(np.arange(samples), rows)
    alleles[others] = unrelated_genotypes(len(others), design.frequencies, rng)
    alleles[design.missing] = MISSING
    names = np.arange(samples).astype(str), np.arange(loci).astype(str)
    return Genotypes(alleles, *names, design.chromosomes), float(misfits.mean())


def _choose(
    born: Ints, last_alive: Ints, targets: Ints, rng: np.random.Generator
) -> tuple[Ints, Bools]:
    """A different animal for each row of (year, youngest, oldest), or the nearest thing to it."""
    picks, misfits = np.empty(len(targets), dtype=np.int64), np.empty(len(targets), dtype=bool)
    taken = np.zeros(len(born), dtype=bool)
    groups, group_of = np.unique(targets, axis=0, return_inverse=True)
    # Known ages have the fewest candidates, so they choose first.
    for group in np.argsort(groups[:, 2] - groups[:, 1], kind="stable"):
        year, youngest, oldest = groups[group]
        age = year - born
        years_off = np.abs(age - np.clip(age, youngest, oldest)) + np.maximum(year - last_alive, 0)
        cost = np.where(taken, np.inf, years_off + rng.random(len(born)))
        rows = np.flatnonzero(group_of.ravel() == group)
        chosen = np.argpartition(cost, len(rows) - 1)[: len(rows)]
        picks[rows], misfits[rows], taken[chosen] = chosen, years_off[chosen] > 0, True
    return picks, misfits
