"""How complete each cohort's parentage is, and which cohorts are complete enough."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from neflow.core.arrays import Bools, Floats, Ints
from neflow.pedigree.animals import Animals

# Below this, a handful of known links would stand for the whole population.
LEAST_KNOWN_SHARE = 0.3
# Cohorts are pooled until a share rests on this many animals.
_ANIMALS_PER_BLOCK = 60


@dataclass(frozen=True)
class Cohorts:
    """Consecutive cohorts, counting the animals that joined the population."""

    years: Ints
    sizes: Ints
    known: Ints  # (cohorts, 2): with a known mother, and father
    local_sizes: Ints
    local_known: Ints  # (cohorts, 2)

    def select(self, kept: Bools | Ints) -> "Cohorts":
        return Cohorts(**{name: values[kept] for name, values in vars(self).items()})

    @property
    def known_shares(self) -> Floats:
        """Of all these cohorts together: with a known mother, and father."""
        return np.asarray(self.known.sum(axis=0) / (self.sizes.sum() or np.nan))

    @property
    def local_shares(self) -> Floats:
        """(cohorts, 2): the chance that a locally born animal's mother, or father, is known."""
        local = _pooled_shares(self.local_known, self.local_sizes, if_empty=1.0)
        return np.maximum(local, _pooled_shares(self.known, self.sizes, if_empty=0.0))


def count_cohorts(animals: Animals) -> Cohorts:
    """From the first year of the population: animals born before it are the founders."""
    years = animals.years[:-1]
    counted = animals.joined & np.isin(animals.cohort, years)

    def count(among: Bools) -> Ints:
        cohort = np.searchsorted(years, animals.cohort[counted & among])
        return np.bincount(cohort, minlength=len(years))

    return Cohorts(
        years=years,
        sizes=count(counted),
        known=np.column_stack([count(known) for known in animals.has_parent.T]),
        local_sizes=count(animals.local),
        local_known=np.column_stack(
            [count(known & animals.local) for known in animals.has_parent.T]
        ),
    )


def usable_cohorts(cohorts: Cohorts) -> Cohorts:
    """The longest run in which enough mothers and enough fathers are known; the later of equals."""
    linked = np.any(cohorts.known, axis=1)
    cohorts = cohorts.select(
        np.logical_or.accumulate(linked) & np.logical_or.accumulate(linked[::-1])[::-1]
    )
    shares = _pooled_shares(cohorts.known, cohorts.sizes, if_empty=0.0)
    usable = np.all(shares >= LEAST_KNOWN_SHARE, axis=1)
    runs = [list(run) for good, run in groupby(range(len(usable)), usable.__getitem__) if good]
    return cohorts.select(np.array(max(reversed(runs), key=len, default=[]), dtype=int))


def _pooled_shares(known: Ints, sizes: Ints, if_empty: float) -> Floats:
    block = _blocks(sizes.tolist())
    totals = np.bincount(block, sizes)[block, None]
    pooled = np.column_stack([np.bincount(block, counts)[block] for counts in known.T])
    return np.divide(pooled, totals, out=np.full(known.shape, if_empty), where=totals > 0)


def _blocks(sizes: list[int]) -> Ints:
    """A block number for each cohort. A small remainder joins the block before it."""
    blocks, block, held, remaining = [], 0, 0, sum(sizes)
    for size in sizes:
        if min(held, remaining) >= _ANIMALS_PER_BLOCK:
            block, held = block + 1, 0
        blocks.append(block)
        held, remaining = held + size, remaining - size
    return np.array(blocks, dtype=int)
