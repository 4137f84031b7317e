"""Immigrants that are not marked as such, but whose parents give them away."""

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints


def born_outside(
    birth_year: Floats,
    parents: Ints,
    first_seen: Floats,
    last_seen: Floats,
    first_year: int,
    perfect_detection: bool,
) -> Bools:
    """Born during the study, not marked as young, and with no named parent in the population.

    `parents` is (2, animals), with -1 for unknown. The years are NaN for an animal never seen. A
    parent that was seen at all may have been missed in the birth year, unless nobody is missed.
    """
    present = ~np.isnan(first_seen[parents])
    if perfect_detection:
        present &= (first_seen[parents] <= birth_year) & (birth_year <= last_seen[parents])
    known = parents >= 0
    arrived = (first_seen > birth_year) & (birth_year >= first_year)
    return np.asarray(arrived & known.any(axis=0) & ~(known & present).any(axis=0))
