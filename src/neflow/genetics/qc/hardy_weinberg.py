"""Exact tests of Hardy-Weinberg proportions, and the loci that fail them.

Given the allele counts, a table of genotype counts n_ij with H heterozygotes has a probability
proportional to 2^H / prod(n_ij!). The p-value sums the tables no more probable than the real one.
"""

from statistics import NormalDist

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.genotypes import MISSING
from neflow.core.seeds import random_stream
from neflow.genetics.qc.diversity import Diversity
from neflow.genetics.qc.significance import TIE, permutation_p, sum_over_cells

MOST_SHUFFLED_LOCI = 100
_ENOUGH_EXTREME = 200  # gives a standard error of at most 7% of the p-value
_FEWEST_SHUFFLES = 10_000
_LEAST_LOCI_TO_COMPARE = 5
_LEAST_FIS_GAP = 0.15
_MAD_TO_SD = 1.4826


def hardy_weinberg_p(ranks: Ints, diversity: Diversity, alpha: float, seed: int) -> Floats:
    """NaN at a monomorphic locus.

    No affordable number of shuffles gives a p-value that survives correction for thousands of
    tests. So in a large panel every locus is tested as its commonest allele against the rest.
    """
    tested = np.flatnonzero(diversity.alleles > 1)
    p_values = np.full(ranks.shape[1], np.nan)
    is_commonest = ranks == diversity.counts.argmax(axis=1)[:, None]
    heterozygotes = (is_commonest[..., 0] != is_commonest[..., 1]).sum(axis=0)
    p_values[tested] = two_allele_p(
        diversity.typed[tested], diversity.counts.max(axis=1)[tested], heterozygotes[tested]
    )
    if len(tested) <= MOST_SHUFFLED_LOCI:
        # Enough for a corrected p-value of a fifth of alpha.
        limit = max(_FEWEST_SHUFFLES, round(5 * len(tested) / alpha) if alpha else 0)
        for locus in np.flatnonzero(diversity.alleles > 2).tolist():
            rng = random_stream(seed, "hardy_weinberg", locus)
            p_values[locus] = many_allele_p(ranks[:, locus], rng, limit)
    return p_values


def two_allele_p(animals: Ints, copies: Ints, heterozygotes: Ints) -> Floats:
    """By complete enumeration, from the copies of either allele. Loci alike share the work."""
    log_factorial = _log_factorials(int(animals.max(initial=0)))
    rarer = np.minimum(copies, 2 * animals - copies)
    kinds = animals * (animals.max(initial=0) + 1) + rarer
    order = np.argsort(kinds)
    p_values = np.empty(len(animals))
    for loci in np.split(order, np.flatnonzero(np.diff(kinds[order])) + 1) if len(order) else ():
        size, rare = animals[loci[0]], rarer[loci[0]]
        possible = np.arange(rare % 2, rare + 1, 2)
        rare_homozygotes = (rare - possible) // 2
        table = [possible, rare_homozygotes, size - possible - rare_homozygotes]
        log_weights = possible * np.log(2) - log_factorial[table].sum(axis=0)
        ascending = np.sort(log_weights)
        tails = np.cumsum(np.exp(ascending - ascending[-1]))
        last = np.searchsorted(ascending, log_weights[heterozygotes[loci] // 2] + TIE) - 1
        p_values[loci] = tails[last] / tails[-1]
    return p_values


def many_allele_p(
    locus: Ints, rng: np.random.Generator, limit: int, enough: int = _ENOUGH_EXTREME
) -> float:
    """By shuffling the gene copies of one locus, given as (samples, 2), among the animals."""
    copies = locus[locus[:, 0] != MISSING].astype(np.int32).ravel()
    log_factorial, width = _log_factorials(len(copies) // 2), copies.max() + 1

    def improbability(rows: Ints) -> Floats:
        first, second = rows[:, ::2], rows[:, 1::2]
        cells = np.minimum(first, second) * width + np.maximum(first, second)
        return sum_over_cells(cells, log_factorial) - np.log(2) * (first != second).sum(axis=1)

    return permutation_p(improbability, copies, rng, enough, limit)


def faulty_loci(diversity: Diversity, adjusted_p: Floats, alpha: float) -> Bools:
    """Loci that fail the test, and whose F_IS also stands apart from the other loci's.

    The test assumes unrelated animals from a large population. Families, inbreeding and mixture
    make sound loci fail it, and removing those would discard the drift that is to be measured.
    """
    tested = ~np.isnan(adjusted_p)
    faulty = tested & (adjusted_p < alpha)
    if not faulty.any():
        return faulty
    fis, deviation = diversity.fis[tested], np.sqrt(diversity.fis_variance[tested])
    # A rare allele is seldom homozygous, so its F_IS is near 0 whatever the population's.
    telling = diversity.commonest_frequency[tested] <= 0.9
    centre, inflation = 0.0, 1.0
    if telling.sum() >= _LEAST_LOCI_TO_COMPARE:
        centre = float(np.median(fis[telling]))
        scores = np.abs(fis - centre)[telling] / deviation[telling]
        inflation = max(1.0, _MAD_TO_SD * float(np.median(scores)))
    critical = -NormalDist().inv_cdf(alpha / (2 * len(fis)))
    least_gap = np.maximum(critical * inflation * deviation, _LEAST_FIS_GAP)
    # Few parents give an excess of heterozygotes, which varies among loci as chi-square does.
    degrees = 1 / (deviation**2 * diversity.typed[tested])
    least_excess = np.maximum(least_gap, critical * -centre * np.sqrt(2 / degrees))
    faulty[tested] &= (fis > centre + least_gap) | (fis < centre - least_excess)
    return faulty


def _log_factorials(largest: int) -> Floats:
    return np.concatenate([[0.0], np.cumsum(np.log(np.arange(1, largest + 1)))])
