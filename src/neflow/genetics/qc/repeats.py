"""Samples that repeat an animal already sampled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Ints, Texts
from neflow.core.genotypes import MISSING
from neflow.genetics.ld.linkage import linkage_signs
from neflow.genetics.qc.diversity import Diversity, measure_diversity
from neflow.genetics.qc.relationship import close_pairs

COLUMNS = ["id", "same_as", "loci_compared", "mismatches", "log10_pi_siblings", "probability"]
_SURE, _POSSIBLE = 0.95, 0.2
_STRONG_LOG_ODDS = np.log(1000)  # against full siblings; listed however many siblings there are
_MOST_LOG10_PI = -2.0
_MOST_LOG10_PI_IF_LINKED = -10.0
_FEWEST_CHROMOSOMES = 4  # siblings can share all of three whole chromosomes once in 64 pairs


@dataclass(frozen=True)
class Repeats:
    table: pd.DataFrame  # COLUMNS and a verdict, indexed by the position of `id`
    obstacle: str = ""  # why no match can be trusted with this panel, if so


def find_repeats(
    ranks: Ints, samples: Texts, chromosomes: Texts | None, error_rate: float
) -> Repeats:
    """Each animal keeps its most complete sample, or the first of equals.

    A repeat must match a sample that is kept, so a poor sample cannot join two animals.
    """
    order = np.argsort((ranks[..., 0] == MISSING).sum(axis=1), kind="stable")
    ranks, names = ranks[order], samples[order].tolist()
    diversity = measure_diversity(ranks)
    log10_pi = np.log10(diversity.sibling_identity)
    linked = len(ranks) > 1 and bool(linkage_signs(ranks, np.arange(ranks.shape[1])))
    most_log10_pi = _MOST_LOG10_PI_IF_LINKED if linked else _MOST_LOG10_PI
    obstacle = _obstacle(log10_pi.sum(), linked, chromosomes)
    # Among a few linked loci the probabilities would be wrong, so no pair is even listed.
    hopeless = linked and log10_pi.sum() > most_log10_pi
    candidates = [] if hopeless else _candidates(ranks, diversity, error_rate)
    rows: dict[int, tuple[object, ...]] = {}
    repeats: set[int] = set()
    for sample, original, probability in candidates:
        if sample in repeats or original in repeats:
            continue
        mine, theirs = np.sort(ranks[[sample, original]], axis=2)
        shared = (mine[:, 0] != MISSING) & (theirs[:, 0] != MISSING)
        if probability >= _SURE and log10_pi[shared].sum() <= most_log10_pi and not obstacle:
            repeats.add(sample)
        elif order[sample] in rows:
            continue
        rows[order[sample]] = (
            names[sample],
            names[original],
            int(shared.sum()),
            int((mine != theirs).any(axis=1)[shared].sum()),
            log10_pi[shared].sum(),
            probability,
            "repeat" if sample in repeats else "possible",
        )
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=[*COLUMNS, "verdict"])
    return Repeats(table.sort_index(), obstacle)


def _candidates(
    ranks: Ints, diversity: Diversity, error_rate: float
) -> list[tuple[int, int, float]]:
    """Each sample in turn with its matches among better samples, the best match first."""
    if len(ranks) < 2 or not (diversity.alleles > 1).any():
        return []
    pairs = close_pairs(ranks, diversity, error_rate)
    listed = np.flatnonzero((pairs.probability >= _POSSIBLE) | (pairs.log_odds > _STRONG_LOG_ODDS))
    keys = (pairs.second, -pairs.log_odds, -pairs.probability, pairs.first)
    listed = listed[np.lexsort([key[listed] for key in keys])]
    return [(int(pairs.first[i]), int(pairs.second[i]), pairs.probability[i]) for i in listed]


def _obstacle(panel_log10_pi: float, linked: bool, chromosomes: Texts | None) -> str:
    if panel_log10_pi > _MOST_LOG10_PI:
        return f"{10**panel_log10_pi:.0%} of sibling pairs would match at every locus"
    named = set() if chromosomes is None else set(chromosomes.tolist())
    too_few_chromosomes = 0 < len(named) < _FEWEST_CHROMOSOMES and "" not in named
    if linked and (too_few_chromosomes or panel_log10_pi > _MOST_LOG10_PI_IF_LINKED):
        return "the loci look linked, so relatives often match at all of them"
    return ""
