"""Inbreeding and kinship as recorded: an unknown parent is taken to be unrelated to everyone.

Kinship is L D L' / 2, where L holds each ancestor's share of each animal's genes and D the
variance that arises anew in each animal. Its sums need no matrix of all pairs (Colleau 2002).
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.mixed.relationship import Pedigree
from neflow.pedigree.animals import Animals
from neflow.pedigree.gene_flow import GeneFlow, generations

# Columns are taken in batches of about this many numbers, which bounds the memory.
_NUMBERS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Kinship:
    inbreeding: Floats  # by animal
    to_last_year: Floats  # by animal: mean kinship with the last year's population, itself included
    by_year: Floats  # mean over pairs of different animals; NaN with fewer than two


def recorded_kinship(animals: Animals) -> Kinship:
    pedigree = animals.pedigree
    coefficients = inbreeding(pedigree)
    flow = GeneFlow(pedigree.parents, pedigree.depth)
    new = _new_variance(pedigree.parents, coefficients)
    totals, to_last_year = np.zeros(len(animals.years)), np.full(len(new), np.nan)
    for years in _batches(np.arange(len(totals)), rows=len(new)):
        shares = flow.up(animals.present[:, years].toarray(order="C"))
        totals[years] = new @ shares**2
    if len(totals):
        to_last_year = flow.down(new * shares[:, -1]) / animals.numbers[-1]

    numbers = animals.numbers.astype(float)
    pairs = np.where(numbers > 1, numbers * (numbers - 1), np.nan)
    with_others = totals - (1 + coefficients) / 2 @ animals.present
    return Kinship(coefficients, to_last_year, np.maximum(with_others, 0) / pairs)


def inbreeding(pedigree: Pedigree) -> Floats:
    """The kinship of each animal's parents.

    Most animals never breed, so kinship is found among the parents alone, once for each father.
    """
    breeders = np.unique(pedigree.parents[pedigree.parents >= 0])
    place = np.full(len(pedigree.ids) + 1, -1)
    place[breeders] = np.arange(len(breeders))
    parents, depth = place[pedigree.parents], pedigree.depth[breeders]
    flow = GeneFlow(parents[breeders], depth)
    young = np.flatnonzero((parents >= 0).all(axis=1))
    young = young[np.argsort(parents[young, 1], kind="stable")]
    mothers, fathers = parents[young].T

    coefficients, new = np.zeros(len(pedigree.ids)), np.zeros(len(breeders))
    for generation in generations(depth):
        new[generation] = _new_variance(pedigree.parents[breeders[generation]], coefficients)
        sires = np.unique(fathers[(fathers >= generation.start) & (fathers < generation.stop)])
        for batch in _batches(sires, rows=len(breeders)):
            sired = slice(*np.searchsorted(fathers, [batch[0], batch[-1] + 1]))
            youngest = max(mothers[sired].max(), batch[-1])
            kinship = np.zeros((np.searchsorted(depth, depth[youngest], "right"), len(batch)))
            kinship[batch, np.arange(len(batch))] = 1
            ancestors = flow.up(kinship[: generation.stop])
            ancestors *= new[: generation.stop, None]
            flow.down(kinship)
            column = np.searchsorted(batch, fathers[sired])
            coefficients[young[sired]] = kinship[mothers[sired], column]
    return coefficients


def _new_variance(parents: Ints, coefficients: Floats) -> Floats:
    """D / 2: the part of an animal's kinship with itself that its parents do not explain."""
    return 1 / 2 - np.where(parents >= 0, 1 + coefficients[parents], 0).sum(axis=1) / 8


def _batches(columns: Ints, rows: int) -> list[Ints]:
    width = max(_NUMBERS_AT_ONCE // max(rows, 1), 1)
    return [columns[first : first + width] for first in range(0, len(columns), width)]


def generations_known(pedigree: Pedigree) -> Floats:
    """Equivalent complete generations: a known parent adds 1/2, a grandparent 1/4, and so on."""
    known = np.append(np.zeros(len(pedigree.ids)), -1)  # so that an unknown parent adds nothing
    for young in generations(pedigree.depth):
        known[young] = (1 + known[pedigree.parents[young]]).mean(axis=1)
    return known[:-1]


def has_all_grandparents(pedigree: Pedigree) -> Bools:
    both_parents = np.append((pedigree.parents >= 0).all(axis=1), False)
    return np.asarray(both_parents[pedigree.parents].all(axis=1))
