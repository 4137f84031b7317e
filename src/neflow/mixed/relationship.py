"""A pedigree cut down to the animals that matter, and ordered by descent."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Ints
from neflow.core.errors import AnalysisError


@dataclass(frozen=True)
class Pedigree:
    """Parents come before their young."""

    ids: pd.Index
    parents: Ints  # (animals, 2): the places of mother and father, -1 if unknown
    depth: Ints  # generations of known ancestors


def prune_pedigree(individuals: pd.DataFrame, wanted: Sequence[str] | pd.Series) -> Pedigree:
    """The wanted animals and their ancestors: nobody else changes how they are related."""
    ids = pd.Index(individuals["id"])
    parents = np.column_stack([ids.get_indexer(individuals[role]) for role in ("mother", "father")])
    kept = np.zeros(len(ids), dtype=bool)
    newest = np.flatnonzero(ids.isin(wanted))
    while len(newest):
        kept[newest] = True
        newest = np.unique(parents[newest])
        newest = newest[(newest >= 0) & ~kept[newest]]

    # The extra last place stands for an unknown parent, whose index is -1.
    depth = np.full(len(ids) + 1, -1)
    placed = np.append(~kept, True)
    while not placed.all():
        ready = np.flatnonzero(~placed[:-1] & placed[parents].all(axis=1))
        if len(ready) == 0:
            raise AnalysisError(
                f"The ancestry of {ids[~placed[:-1]][0]} runs in a circle",
                "Correct the mother and father columns.",
            )
        depth[ready], placed[ready] = depth[parents[ready]].max(axis=1) + 1, True

    order = np.flatnonzero(kept)[np.argsort(depth[:-1][kept], kind="stable")]
    place = np.full(len(ids) + 1, -1)
    place[order] = np.arange(len(order))
    return Pedigree(ids[order], place[parents[order]], depth[order])
