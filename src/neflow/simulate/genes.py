"""Unlinked, neutral genes dropped through a simulated pedigree, without mutation."""

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.simulate.history import History
from neflow.simulate.mating import NOBODY


def drop_genes(
    history: History, animals: Ints, frequencies: Floats, rng: np.random.Generator
) -> Ints:
    """Genotypes (animals, loci, 2), as columns of `frequencies` (loci, alleles).

    Founders and immigrants draw their genes from those frequencies.
    """
    lineage = _with_ancestors(history, animals)
    local = history.mother[lineage] != NOBODY
    loci = len(frequencies)
    genes = np.zeros((len(lineage), 2, loci), dtype=np.int16)

    genes[~local] = unrelated_genotypes(int((~local).sum()), frequencies, rng).transpose(0, 2, 1)

    young = np.flatnonzero(local)
    born = lineage[young]
    parents = np.searchsorted(lineage, np.stack([history.mother[born], history.father[born]], 1))
    from_first = rng.integers(2, size=(len(young), 2, loci), dtype=bool)
    cohort_starts = np.flatnonzero(np.diff(history.birth_year[born])) + 1
    for cohort in np.split(np.arange(len(young)), cohort_starts):
        parental = genes[parents[cohort]]
        genes[young[cohort]] = np.where(from_first[cohort], parental[:, :, 0], parental[:, :, 1])
    return np.ascontiguousarray(genes[np.searchsorted(lineage, animals)].transpose(0, 2, 1))


def unrelated_genotypes(animals: int, frequencies: Floats, rng: np.random.Generator) -> Ints:
    """Genotypes (animals, loci, 2) from an infinite population with these frequencies."""
    draws = rng.random((animals, 2, len(frequencies)), dtype=np.float32)
    genes = np.zeros(draws.shape, dtype=np.int16)
    cumulative = np.cumsum(frequencies, axis=1)
    for bound in (cumulative / cumulative[:, -1:]).T[:-1]:
        genes += draws >= bound
    return genes.transpose(0, 2, 1)


def _with_ancestors(history: History, animals: Ints) -> Ints:
    found = np.zeros(len(history.mother), dtype=bool)
    newest = np.unique(animals)
    while len(newest):
        found[newest] = True
        parents = np.concatenate([history.mother[newest], history.father[newest]])
        newest = np.unique(parents[(parents != NOBODY) & ~found[parents]])
    return np.flatnonzero(found)
