"""The sparse inverse of the additive relationship matrix, A = 2 x kinship.

Henderson's (1976) rules with inbreeding (Quaas 1976). Animals with no known parent are taken to be
unrelated and not inbred.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import splu

from neflow.core.arrays import Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.mixed.model import RandomEffect, correlated_effect

_SIRES_PER_SOLVE = 256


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


def inbreeding(pedigree: Pedigree) -> Floats:
    """Half the relationship of each animal's parents, by Colleau's (2002) indirect method."""
    count = len(pedigree.ids)
    gene_flow = splu(parent_deviations(pedigree), permc_spec="NATURAL", diag_pivot_thresh=0.0)
    mother, father = pedigree.parents.T
    coefficients = np.zeros(count)
    for depth in np.unique(pedigree.depth):
        young = (pedigree.depth == depth) & (mother >= 0) & (father >= 0)
        sires = np.unique(father[young])
        # Only the sires' ancestors enter, and their inbreeding is known by now.
        variances = mendelian_variances(pedigree, coefficients)[:, None]
        for first in range(0, len(sires), _SIRES_PER_SOLVE):
            batch = sires[first : first + _SIRES_PER_SOLVE]
            chosen = np.zeros((count, len(batch)))
            chosen[batch, np.arange(len(batch))] = 1
            related = gene_flow.solve(variances * gene_flow.solve(chosen, trans="T"))
            sired = young & np.isin(father, batch)
            coefficients[sired] = related[mother[sired], np.searchsorted(batch, father[sired])] / 2
    return coefficients


def inverse_relationship(pedigree: Pedigree) -> sparse.csc_array:
    deviations = parent_deviations(pedigree)
    precision = sparse.diags_array(1 / mendelian_variances(pedigree, inbreeding(pedigree)))
    return sparse.csc_array(deviations.T @ precision @ deviations)


def kinship_effect(individuals: pd.DataFrame, animals: pd.Series) -> RandomEffect:
    """An effect with covariance = variance x 2 x kinship; `animals` gives each row's id."""
    pedigree = prune_pedigree(individuals, animals)
    levels = pedigree.ids.get_indexer(animals)
    return correlated_effect("kinship", levels, inverse_relationship(pedigree))


def parent_deviations(pedigree: Pedigree) -> sparse.csc_array:
    """Turns breeding values into each animal's deviation from the mean of its parents."""
    count = len(pedigree.ids)
    young, role = np.nonzero(pedigree.parents >= 0)
    halves = sparse.csc_array(
        (np.full(len(young), 0.5), (young, pedigree.parents[young, role])), shape=(count, count)
    )
    return sparse.csc_array(sparse.eye_array(count) - halves)


def mendelian_variances(pedigree: Pedigree, coefficients: Floats) -> Floats:
    explained = np.where(pedigree.parents >= 0, (1 + coefficients[pedigree.parents]) / 4, 0)
    return 1 - explained.sum(axis=1)
