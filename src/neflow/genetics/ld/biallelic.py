"""Sums over pairs of two-allele loci, as matrix products.

Leaving an animal out changes a pair only through which of nine genotype classes the animal is in.
So nine values of r² per pair, multiplied by class indicators, give the whole jackknife.
"""

from functools import cached_property

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.genetics.ld.panel import Block, Panel, eligible_pairs
from neflow.genetics.ld.screening import FewestCopies
from neflow.genetics.ld.sums import (
    COMPARISONS,
    JACKKNIFE_R2,
    JACKKNIFE_WEIGHT,
    R2,
    Moments,
    burrows_factor,
    capped_r2,
    empty_sums,
    exact_float,
)

DOSAGES = (0, 1, 2)


def biallelic_sums(panel: Panel, rows: Block, columns: Block, jackknife: bool) -> Floats:
    """Sums for every screen over the pairs between two blocks."""
    sums = empty_sums(len(panel.screens), panel.animals)
    eligible = eligible_pairs(rows, columns)
    if not eligible.any():
        return sums
    pairs = _Pairs(rows, columns, jackknife)
    unscreened = None
    for index, fewest in enumerate(panel.screens):
        row_kept, column_kept = rows.kept[index], columns.kept[index]
        if row_kept.all() and column_kept.all() and pairs.well_clear_of(fewest):
            # The usual case, and the same for every Pcrit.
            if unscreened is None:
                unscreened = pairs.sums(eligible, None)
            sums[index] = unscreened
        elif row_kept.any() and column_kept.any():
            used = eligible & row_kept[:, None] & column_kept & pairs.passing(fewest)
            sums[index] = pairs.sums(used, fewest)
    return sums


class _Loci:
    """A block as float matrices of (loci, animals)."""

    def __init__(self, block: Block) -> None:
        dtype = exact_float(block.typed.shape[1])
        self.typed = block.typed.astype(dtype)
        self.dosage = block.dosages[:, 0].astype(dtype)

    @cached_property
    def classes(self) -> list[Floats]:
        return [self.typed * (self.dosage == dosage) for dosage in DOSAGES]


class _Pairs:
    """What all screens share, as matrices of (row loci, column loci)."""

    def __init__(self, row_block: Block, column_block: Block, jackknife: bool) -> None:
        self.rows = rows = _Loci(row_block)
        self.columns = columns = _Loci(column_block)
        self.jackknife = jackknife
        self.size = size = rows.typed @ columns.typed.T
        self.size_index: Ints = size.astype(np.intp)
        self.x = Moments(size, rows.dosage @ columns.typed.T, rows.dosage**2 @ columns.typed.T)
        self.y = Moments(size, rows.typed @ columns.dosage.T, rows.typed @ columns.dosage.T**2)
        self.products = rows.dosage @ columns.dosage.T
        self.rarer_copies = np.minimum(self.x.rarer_copies(), self.y.rarer_copies())
        row_scale, column_scale = self.x.precision() * burrows_factor(size), self.y.precision()
        self.varies = row_scale * column_scale > 0
        covariance = size * self.products - self.x.total * self.y.total
        self.r2 = capped_r2(covariance, row_scale, column_scale)

    def well_clear_of(self, fewest: FewestCopies) -> bool:
        """No allele fails the screen, even with a homozygote left out."""
        return bool(self.rarer_copies.min() - 2 >= fewest.pair.max())

    def passing(self, fewest: FewestCopies) -> Bools:
        return self.rarer_copies >= fewest.pair[self.size_index]

    def sums(self, used: Bools, fewest: FewestCopies | None) -> Floats:
        """Sums over the used pairs. `fewest` is None if no left-out animal can cost an allele."""
        animals = self.rows.typed.shape[1]
        sums = empty_sums(1, animals)[0]
        sizes = (self.size_index * used).ravel()
        sums[COMPARISONS] = np.bincount(sizes, minlength=animals + 1)
        sums[R2] = np.bincount(sizes, self.r2.ravel(), minlength=animals + 1)
        sums[:, 0] = 0  # where the unused pairs went
        if self.jackknife:
            weight, r2 = self._jackknife(used, fewest)
            sums[JACKKNIFE_WEIGHT, :animals], sums[JACKKNIFE_R2, :animals] = weight, r2
        return sums

    def _jackknife(self, used: Bools, fewest: FewestCopies | None) -> tuple[Floats, Floats]:
        """The whole sample's sums, plus what leaving each animal out does to its own pairs."""
        whole_weight = used * np.square(self.size)
        whole_r2 = whole_weight * self.r2
        weight = used * np.square(self.size - 1)
        weights = _sum_where(self.rows.typed, weight - whole_weight, self.columns.typed)
        weights = weights + whole_weight.sum(dtype=np.float64)
        r2 = np.full(len(weights), whole_r2.sum(dtype=np.float64))
        lost = {} if fewest is None else self._lost_by_class(used, fewest)
        for (g, h), class_r2 in self._r2_by_class.items():
            row_class, column_class = self.rows.classes[g], self.columns.classes[h]
            change = weight * class_r2
            if (g, h) in lost:
                weights -= _sum_where(row_class, weight * lost[g, h], column_class)
                change *= ~lost[g, h]
            change -= whole_r2
            r2 += _sum_where(row_class, change, column_class)
        return weights, r2

    def _lost_by_class(self, used: Bools, fewest: FewestCopies) -> dict[tuple[int, int], Bools]:
        """The pairs that fail the screen without an animal of each class, where there are any."""
        needed = fewest.pair_less_one.astype(self.size.dtype)[self.size_index]
        # NeEstimator keeps a pair with an all-heterozygous locus, whoever is left out.
        needed[~(used & self.varies)] = -np.inf
        row_fails = [self.x.without(g).rarer_copies() < needed for g in DOSAGES]
        column_fails = [self.y.without(h).rarer_copies() < needed for h in DOSAGES]
        lost = {(g, h): row_fails[g] | column_fails[h] for g in DOSAGES for h in DOSAGES}
        return {classes: pairs for classes, pairs in lost.items() if pairs.any()}

    @cached_property
    def _r2_by_class(self) -> dict[tuple[int, int], Floats]:
        """r² without one animal that has dosage g at the row locus and h at the column locus."""
        x, y, size = self.x, self.y, self.size
        factor = burrows_factor(size - 1)
        column_scales = [y.without(h).precision() for h in DOSAGES]
        shared = (size - 1) * self.products - x.total * y.total
        r2 = {}
        for g in DOSAGES:
            row_scale = x.without(g).precision() * factor
            # (S - 1)(Σxy - gh) - (Σx - g)(Σy - h), which is linear in h.
            intercept, slope = shared + g * y.total, x.total - g * size
            for h in DOSAGES:
                r2[g, h] = capped_r2(intercept + h * slope, row_scale, column_scales[h])
        return r2


def _sum_where(row_indicator: Floats, values: Floats, column_indicator: Floats) -> Floats:
    """For each animal, the sum of `values` over the pairs where both indicators hold."""
    return np.einsum("li,li->i", row_indicator, values @ column_indicator)
