"""Bins of the year's number of recruits. A bin is named by its least value."""

from itertools import pairwise

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.drivers.labels import span_label

MOST_DEFAULT_BINS = 6
LEAST_ANIMAL_YEARS = 20


def states_of(recruits: Floats, bins: tuple[int, ...]) -> Ints:
    return np.searchsorted(bins, recruits, side="right") - 1


def default_bins(recruits: Floats) -> tuple[int, ...]:
    """Part none from some, then split again wherever that explains the most variance.

    On the log scale, as one recruit against two says more about an animal than nine against ten.
    """
    bins: tuple[int, ...] = (0, 1)
    while len(bins) < MOST_DEFAULT_BINS:
        splits = [
            tuple(sorted((*bins, int(edge))))
            for edge in np.unique(np.ceil(recruits))
            if edge not in bins
        ]
        allowed = [
            split for split in splits if _counts(recruits, split)[1:].min() >= LEAST_ANIMAL_YEARS
        ]
        if not allowed:
            break
        bins = max(allowed, key=lambda split: _explained(recruits, split))
    return bins


def _counts(recruits: Floats, bins: tuple[int, ...]) -> Ints:
    return np.bincount(states_of(recruits, bins), minlength=len(bins))


def _explained(recruits: Floats, bins: tuple[int, ...]) -> float:
    sums = np.bincount(states_of(recruits, bins), np.log1p(recruits), minlength=len(bins))
    return float((sums**2 / np.maximum(_counts(recruits, bins), 1)).sum())


def bin_labels(bins: tuple[int, ...]) -> list[str]:
    closed = [span_label(least, above - 1) for least, above in pairwise(bins)]
    return [*closed, span_label(bins[-1], None)]
