"""How probable it is that two samples are one animal, rather than two relatives.

Each relationship is a set of chances of sharing 0, 1 or 2 alleles by descent at a locus. How common
each is among the pairs is estimated from the samples, so large families raise the bar for a match.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.genetics.qc.diversity import Diversity, genotype_classes

SAME, SIBLINGS = 0, 1  # rows of `_sharing`
_MOST_CLASSES = 4_000  # genotypes over all loci compared: about 1,300 SNPs
_NEAREST = 100  # pairs kept for each sample; the others count as unrelated
_ROWS_AT_ONCE = 256
_MOST_STEPS = 500


@dataclass(frozen=True)
class ClosePairs:
    first: Ints
    second: Ints  # always before `first` in the order of the samples
    probability: Floats  # of being one animal
    log_odds: Floats  # log likelihood ratio of one animal to full siblings


def close_pairs(ranks: Ints, diversity: Diversity, error_rate: float) -> ClosePairs:
    """Needs at least two samples and one polymorphic locus."""
    first, second, log_ratios = _likelihoods(ranks, diversity, _sharing(error_rate))
    probability = _probability_of_same(log_ratios, len(ranks))
    return ClosePairs(first, second, probability, log_ratios[:, SAME] - log_ratios[:, SIBLINGS])


def _sharing(error_rate: float) -> Floats:
    return np.array(
        [
            # Dropout and misreading mostly leave one of the two alleles right.
            [0.2 * error_rate, 0.8 * error_rate, 1 - error_rate],  # one animal
            [0.25, 0.5, 0.25],  # full siblings
            [0.1, 0.35, 0.55],  # siblings from a closely inbred line
            [0.02, 0.96, 0.02],  # parent and offspring, with errors
            [0.5, 0.5, 0.0],  # half siblings and the like
            [1.0, 0.0, 0.0],  # unrelated
        ]
    )


def _compared_loci(diversity: Diversity) -> Ints:
    """Evenly spaced. The most variable would, in a mixture, be those that only tell the origin."""
    loci = np.flatnonzero(diversity.alleles > 1)
    classes = np.minimum(diversity.alleles * (diversity.alleles + 1) // 2, diversity.typed)
    variable = loci[diversity.expected[loci] >= 0.1]
    if classes[variable].sum() >= _MOST_CLASSES / 2:
        loci = variable
    wanted = min(len(loci), -(-len(loci) * _MOST_CLASSES // classes[loci].sum()))
    return loci[np.linspace(0, len(loci) - 1, wanted).round().astype(int)]


def _log_ratio_tables(genotypes: Ints, frequencies: Floats, sharing: Floats) -> Floats:
    """Against being unrelated, for every two genotypes: (relationships, classes, classes)."""
    low, high = genotypes.T
    one_shared = sum(
        (mine[:, None] == theirs) / (4 * frequencies[theirs])
        for mine in (low, high)
        for theirs in (low, high)
    )
    two_shared = np.diag(1 / (frequencies[low] * frequencies[high] * (1 + (low != high))))
    none, one, two = sharing.T[:, :, None, None]
    return np.log(none + one * one_shared + two * two_shared).astype(np.float32)


def _likelihoods(ranks: Ints, diversity: Diversity, sharing: Floats) -> tuple[Ints, Ints, Floats]:
    """Each sample's closest pairs among the earlier samples, and their log likelihood ratios."""
    classes, tables, indicators = [], [], []
    for locus in _compared_loci(diversity):
        genotypes, by_sample = genotype_classes(ranks[:, locus])
        table = _log_ratio_tables(genotypes, diversity.frequencies[locus], sharing)
        # A missing genotype, at -1, picks the row of zeros added here.
        tables.append(np.concatenate([table, np.zeros_like(table[:, :1])], axis=1))
        classes.append(by_sample)
        indicators.append(by_sample[:, None] == np.arange(len(genotypes)))
    has_class = np.concatenate(indicators, axis=1, dtype=np.float32)

    firsts, seconds, log_ratios = [], [], []
    for start in range(0, len(ranks), _ROWS_AT_ONCE):
        rows = np.arange(start, min(start + _ROWS_AT_ONCE, len(ranks)))
        by_class = [table[:, row[rows]] for table, row in zip(tables, classes, strict=True)]
        earlier = has_class[: rows[-1] + 1]
        block = np.concatenate(by_class, axis=2) @ earlier.T
        closeness = np.where(np.arange(len(earlier)) < rows[:, None], block[SIBLINGS], -np.inf)
        kept = min(_NEAREST, len(earlier))
        nearest = np.argpartition(closeness, -kept, axis=1)[:, -kept:]
        row, place = np.nonzero(nearest < rows[:, None])
        firsts.append(rows[row])
        seconds.append(nearest[row, place])
        log_ratios.append(block[:, row, nearest[row, place]].T)
    return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(log_ratios, dtype=float)


def _probability_of_same(log_ratios: Floats, samples: int) -> Floats:
    """Fit the number of pairs of each relationship by expectation and maximisation."""
    likelihoods = np.exp(log_ratios - log_ratios.max(axis=1, keepdims=True))
    pairs = samples * (samples - 1) / 2
    # A weak panel cannot show that there are no siblings, so each sample is granted one.
    granted = np.full(log_ratios.shape[1], 0.1)
    granted[SIBLINGS] = samples / 2
    granted[-1] += pairs - len(log_ratios)
    counts = granted + len(log_ratios) / len(granted)
    for _ in range(_MOST_STEPS):
        previous, counts = counts, granted + counts * ((1 / (likelihoods @ counts)) @ likelihoods)
        if np.allclose(counts, previous, rtol=1e-3, atol=1e-3):
            break
    return counts[SAME] * likelihoods[:, SAME] / (likelihoods @ counts)
