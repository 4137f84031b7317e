"""Sums over pairs of loci with any number of alleles.

One locus is set against many at a time. Arrays have the axes (this locus's alleles, other loci,
their alleles, animal left out), with length 1 where a quantity does not vary.
"""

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

_OWN_ALLELES, _OTHER_ALLELES = 0, 2
_MAX_ELEMENTS = 2**20  # of one four-axis array


def multiallelic_sums(panel: Panel, rows: Block, columns: Block, jackknife: bool) -> Floats:
    """Sums for every screen over the pairs between two blocks."""
    animals = panel.animals
    sums = empty_sums(len(panel.screens), animals)
    dtype = exact_float(animals)
    column_dosages = columns.dosages.astype(dtype)
    step = max(1, _MAX_ELEMENTS // (rows.dosages[0].size * columns.dosages.shape[1]))
    for locus, eligible in enumerate(eligible_pairs(rows, columns)):
        dosages = rows.dosages[locus]
        dosages = dosages[dosages.any(axis=1)].astype(dtype)
        partners = np.flatnonzero(eligible)
        for start in range(0, len(partners), step):
            others = partners[start : start + step]
            shared = rows.typed[locus] & columns.typed[others]
            pairs = _Pairs(dosages, column_dosages[others], shared, jackknife)
            for index, fewest in enumerate(panel.screens):
                if rows.kept[index, locus]:
                    pairs.add_to(sums[index], fewest, columns.kept[index, others])
    return sums


class _Side:
    """The alleles of one locus of each pair, along `axis`."""

    def __init__(self, moments: Moments, dosages: Floats, axis: int, jackknife: bool) -> None:
        self.moments, self.axis = moments, axis
        self.precision = moments.precision()
        self.present = self._count(moments.total > 0)
        self.constant = self._count(self.precision) == 0
        if jackknife:
            self.less_one = moments.without(dosages)

    def _count(self, values: Bools | Floats) -> Floats:
        return values.sum(axis=self.axis, keepdims=True, dtype=self.precision.dtype)

    def screen(self, needed: Ints) -> tuple[Bools, Floats, Floats]:
        """The alleles used, how many they are, and how many count as independent."""
        used = self.moments.rarer_copies() >= needed
        not_rare = self._count(self.moments.total >= needed)
        count = self._count(used)
        return used, count, np.minimum(not_rare, self.present - 1) * (count > 0)

    def screen_less_one(self, used: Bools, needed: Floats) -> tuple[Bools, Floats, Floats]:
        """The same with each animal left out in turn. No allele is newly admitted."""
        survives = used & (self.less_one.rarer_copies() >= needed)
        count = self._count(survives)
        # NeEstimator leaves an allele without variance out of this sum.
        copies = self._count((survives & (self.precision > 0)) * self.less_one.total)
        return survives, count, count - (copies == 2 * self.less_one.size)


class _Pairs:
    """What all screens share."""

    def __init__(self, own: Floats, others: Floats, shared: Bools, jackknife: bool) -> None:
        self.shared, self.jackknife = shared, jackknife
        typed = shared.astype(own.dtype)
        size = typed.sum(axis=1)[None, :, None, None]
        others = others * typed[:, None, :]
        x_total, x_squares = ((power @ typed.T)[:, :, None, None] for power in (own, own**2))
        y_total, y_squares = (power.sum(axis=2)[None, ..., None] for power in (others, others**2))
        x, y = own[:, None, None, :], others[None]
        self.size_index = size.astype(np.intp)
        self.x = _Side(Moments(size, x_total, x_squares), x, _OWN_ALLELES, jackknife)
        self.y = _Side(Moments(size, y_total, y_squares), y, _OTHER_ALLELES, jackknife)
        products = (others @ own.T).transpose(2, 0, 1)[..., None]
        self.r2 = capped_r2(
            size * products - x_total * y_total,
            self.x.precision * burrows_factor(size),
            self.y.precision,
        )
        if jackknife:
            # (S - 1)(Σxy - xy) - (Σx - x)(Σy - y), in the fewest passes over all four axes.
            covariance = x * (y_total - size * y)
            covariance += x_total * y
            covariance += (size - 1) * products - x_total * y_total
            self.r2_less_one = capped_r2(
                covariance,
                self.x.less_one.precision() * burrows_factor(size - 1),
                self.y.less_one.precision(),
            )

    def add_to(self, sums: Floats, fewest: FewestCopies, kept: Bools) -> None:
        needed = fewest.pair[self.size_index]
        x_used, x_count, x_independent = self.x.screen(needed)
        y_used, y_count, y_independent = self.y.screen(needed)
        comparisons = _by_pair(x_independent * y_independent)[:, 0] * kept
        r2 = _mean_r2(self.r2, x_used, y_used, x_count * y_count)[:, 0]
        sizes = self.size_index.ravel()
        sums[COMPARISONS] += np.bincount(sizes, comparisons, minlength=sums.shape[1])
        sums[R2] += np.bincount(sizes, comparisons * r2, minlength=sums.shape[1])
        if not self.jackknife:
            return

        two_by_two = (self.x.present == 2) & (self.y.present == 2) & (x_count * y_count > 0)
        still_needed = fewest.pair_less_one.astype(r2.dtype)[self.size_index]
        x_used, x_count, x_independent = self.x.screen_less_one(x_used, still_needed)
        y_used, y_count, y_independent = self.y.screen_less_one(y_used, still_needed)
        # NeEstimator's rule for two alleles at each locus, as in `biallelic`.
        alive = (x_count * y_count > 0) | self.x.constant | self.y.constant
        surviving = np.where(two_by_two, alive, x_independent * y_independent)
        weight = np.where(
            self.shared,
            _by_pair(surviving) * (kept * (sizes - 1) ** 2)[:, None],
            (comparisons * sizes**2)[:, None],
        )
        r2_less_one = _mean_r2(self.r2_less_one, x_used, y_used, x_count * y_count)
        sums[JACKKNIFE_WEIGHT, :-1] += weight.sum(axis=0)
        sums[JACKKNIFE_R2, :-1] += (weight * np.where(self.shared, r2_less_one, r2[:, None])).sum(0)


def _by_pair(values: Floats) -> Floats:
    return values[0, :, 0]


def _mean_r2(r2: Floats, x_used: Bools, y_used: Bools, count: Floats) -> Floats:
    """The mean over used pairs of alleles, as (other loci, animal left out)."""
    by_allele = np.einsum("albi,ali->lbi", r2, x_used[:, :, 0].astype(r2.dtype))
    return (by_allele * y_used[0]).sum(axis=1) / np.maximum(_by_pair(count), 1)
