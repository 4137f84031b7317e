"""Products with the matrix L of each ancestor's share in each animal, a generation at a time."""

from itertools import pairwise

import numpy as np
from scipy import sparse

from neflow.core.arrays import Floats, Ints


def generations(depth: Ints) -> list[slice]:
    """Groups of animals whose parents are all in earlier groups. `depth` is sorted."""
    edges = [*np.unique(depth, return_index=True)[1].tolist(), len(depth)]
    return [slice(first, after) for first, after in pairwise(edges)]


class GeneFlow:
    """Both passes work in place, on (animals, columns); the later generations may be left off."""

    def __init__(self, parents: Ints, depth: Ints) -> None:
        self._steps = []
        for young in generations(depth)[1:]:
            child, role = np.nonzero(parents[young] >= 0)
            elders, elder = np.unique(parents[young][child, role], return_inverse=True)
            halves = sparse.csr_array(
                (np.full(len(child), 0.5), (child, elder)),
                shape=(young.stop - young.start, len(elders)),
            )
            self._steps.append((young, elders, halves, sparse.csr_array(halves.T)))

    def up(self, values: Floats) -> Floats:
        """L' values: from weights on animals to each ancestor's total share in them."""
        for young, elders, _, halves in reversed(self._steps):
            if young.stop <= len(values):
                values[elders] += halves @ values[young]
        return values

    def down(self, values: Floats) -> Floats:
        """L values: each animal adds the mean of its parents."""
        for young, elders, halves, _ in self._steps:
            if young.stop <= len(values):
                values[young] += halves @ values[elders]
        return values
