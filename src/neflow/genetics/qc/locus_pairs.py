"""Genotypic disequilibrium: a G test of each pair of loci, with genotypes shuffled at one."""

from itertools import combinations

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats, Ints, Texts
from neflow.core.genotypes import MISSING
from neflow.core.seeds import random_stream
from neflow.genetics.qc.diversity import genotype_classes
from neflow.genetics.qc.significance import benjamini_hochberg, permutation_p, sum_over_cells

_ENOUGH_EXTREME = 50
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 200, 10_000
_MOST_WORK = 50_000_000  # pairs x samples x shuffles


def locus_pair_table(ranks: Ints, loci: Texts, most_loci: int, seed: int) -> pd.DataFrame:
    """Empty for a large panel. A pair is left out if either locus shows only one genotype."""
    chosen = range(len(loci) if len(loci) <= most_loci else 0)
    classes = [genotype_classes(ranks[:, locus])[1] for locus in chosen]
    pairs = {}
    for a, b in combinations(chosen, 2):
        typed = (classes[a] != MISSING) & (classes[b] != MISSING)
        if typed.any() and np.ptp(classes[a][typed]) and np.ptp(classes[b][typed]):
            pairs[a, b] = classes[a][typed], classes[b][typed]

    # The few pairs whose p-value is too small for the shuffles that all can afford get more.
    p_values: dict[tuple[int, int], float] = {}
    waiting, done = list(pairs), 0
    while waiting and (limit := _affordable(len(waiting), len(ranks))) > 2 * done:
        for pair in waiting:
            rng = random_stream(seed, "locus_pair", *pair)
            p_values[pair] = association_p(*pairs[pair], rng, limit)
        waiting, done = [pair for pair in waiting if p_values[pair] < 5 / limit], limit
    rows = [(str(loci[a]), str(loci[b]), len(pairs[a, b][0]), p) for (a, b), p in p_values.items()]
    table = pd.DataFrame(rows, columns=["locus_a", "locus_b", "samples", "p"])
    return table.assign(p_adjusted=benjamini_hochberg(table["p"].to_numpy(float)))


def _affordable(pairs: int, samples: int) -> int:
    return min(max(_MOST_WORK // (pairs * samples), _FEWEST_SHUFFLES), _MOST_SHUFFLES)


def association_p(
    first: Ints, second: Ints, rng: np.random.Generator, limit: int, enough: int = _ENOUGH_EXTREME
) -> float:
    counts = np.arange(len(first) + 1, dtype=float)
    n_log_n = counts * np.log(np.maximum(counts, 1))
    offsets = (first * (second.max() + 1)).astype(np.int32)

    def half_g(rows: Ints) -> Floats:
        """Less the terms of the margins, which shuffling leaves as they are."""
        return sum_over_cells(offsets + rows, n_log_n)

    return permutation_p(half_g, second.astype(np.int32), rng, enough, limit)
