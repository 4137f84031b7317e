"""The coancestry that each cohort adds, found by tracing a year's genes back through the pedigree.

A year's genes are spread over ancestors. Passing a cohort's share on to its parents brings some
pairs of genes into one animal, and half of those are copies of one gene: that is the cohort's
addition to the year's mean coancestry. No matrix of pairs is needed.

The share that would go to unknown parents follows the known links of the same cohort, so no genes
are lost on the way back. Pairs of genes that take the same link are not counted again, which keeps
the few known links from seeming more related than they are.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.pedigree.animals import Animals
from neflow.pedigree.completeness import Cohorts

_YEARS_AT_ONCE = 32


@dataclass(frozen=True)
class Additions:
    """By cohort, averaged over the years from which genes were traced; NaN if there were none.

    Coancestry is a share of the diversity that was left, and has a column for each sex of parent.
    """

    within_broods: Floats  # (cohorts, 2): through two young of one parent in this cohort
    between_broods: Floats  # (cohorts, 2): through one such young, and the parent's later young
    births: Floats  # the share of the genes that is in this cohort's young: one over T
    followed: Floats  # the part of `births` that known links could carry


def trace_genes(animals: Animals, cohorts: Cohorts, lags: range) -> Additions:
    """Each cohort is measured from the populations that come `lags` years after its birth."""
    order = np.flatnonzero(animals.joined)
    order = order[np.argsort(animals.cohort[order], kind="stable")]
    starts, ends = (
        np.searchsorted(animals.cohort[order], cohorts.years, side) for side in ("left", "right")
    )
    members = [order[start:end] for start, end in zip(starts, ends, strict=True)]

    totals, counts = np.zeros((len(members), 6)), np.zeros(len(members))
    years = np.arange(cohorts.years[0] + lags[0], cohorts.years[-1] + 2)
    years = years[animals.numbers[years - animals.years[0]] > 0]
    for first in range(0, len(years), _YEARS_AT_ONCE):
        traced = years[first : first + _YEARS_AT_ONCE]
        genes = _Genes(animals, traced)
        needed = (cohorts.years < traced[-1]) & (cohorts.years >= traced[0] - lags[-1])
        for cohort in np.flatnonzero(needed)[::-1]:
            lag = traced - cohorts.years[cohort]
            measured = (lag >= lags[0]) & (lag <= lags[-1]) & genes.any_kept
            totals[cohort] += genes.pass_to_parents(members[cohort])[:, measured].sum(axis=1)
            counts[cohort] += measured.sum()
    means = totals / np.where(counts > 0, counts, np.nan)[:, None]
    return Additions(means[:, 0:2], means[:, 2:4], means[:, 4], means[:, 5])


class _Genes:
    """Where the genes of several years' populations lie, as cohorts are undone one by one."""

    def __init__(self, animals: Animals, years: Ints) -> None:
        # An immigrant's parents lived elsewhere, and say nothing of drift here.
        self.parents = np.where(animals.immigrant[:, None], -1, animals.pedigree.parents)
        self.shares = animals.present[:, years - animals.years[0]].toarray()
        self.shares /= self.shares.sum(axis=0)
        # Genes are lost only in a cohort with no known mother, or no known father.
        self.kept = np.ones(len(years))
        self.diversity = np.ones(len(years))

    @property
    def any_kept(self) -> Bools:
        return self.kept > 1e-6

    def pass_to_parents(self, young: Ints) -> Floats:
        """The six figures of `Additions` for this cohort, each for every year."""
        shares = self.shares[young]
        births = shares.sum(axis=0)
        within, between, followed = np.zeros((3, 2, len(births)))
        for role, parents in enumerate(self.parents[young].T):
            links = np.flatnonzero(parents >= 0)
            if len(links) == 0:
                continue
            links = links[np.argsort(parents[links], kind="stable")]
            known = shares[links].sum(axis=0)
            flows = shares[links] * (births / 2 / np.where(known > 0, known, np.inf))
            receivers, broods = np.unique(parents[links], return_index=True)
            received = np.add.reduceat(flows, broods)
            within[role] = ((received**2).sum(axis=0) - (flows**2).sum(axis=0)) / 2
            between[role] = (received * self.shares[receivers]).sum(axis=0)
            followed[role] = received.sum(axis=0)
            self.shares[receivers] += received

        kept = np.where(self.any_kept, self.kept, np.inf)
        added = np.concatenate([within, between]) / kept**2
        # The mean of the diversity before and after, so that these sum to -log(1 - coancestry).
        left = np.maximum(self.diversity - added.sum(axis=0), self.diversity / 2)
        added, self.diversity = added / ((self.diversity + left) / 2), left
        self.kept = self.kept - births + followed.sum(axis=0)
        return np.vstack([added, births / kept, followed.sum(axis=0) / kept])
