"""The share of recruits whose mother, and whose father, is known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from neflow.core.arrays import Bools, Floats, Ints
from neflow.demography.animal_years import Births
from neflow.demography.animals import NOBODY, Animals, animal_year_keys
from neflow.demography.nests import Broods
from neflow.demography.settings import DemographySettings
from neflow.demography.tally import Layout, Tally, ratio

# Below this share, a sex's reproduction is not measured: in that year, or at all.
LEAST_SHARE = 0.1
_SIGNIFICANCE = 0.01
_CLUSTERING_Z = 3.0


@dataclass(frozen=True)
class Parentage:
    """The first axis is mothers, then fathers; the second is the year.

    An assigned recruit takes its parent's bootstrap weight. Chance in who is assigned then cancels
    between a parent's count and the share, as it does in the estimate.
    """

    assigned: Tally
    unassigned: Tally
    unrecorded: Tally  # recruits expected from fledglings that were never marked
    unrecorded_unnamed: Floats  # the same, from nests with that parent unnamed
    correlation: Floats  # (2,): between two young of a brood, in whether that parent is known
    by_year: Bools  # (2,): the share differs between years
    measured: Bools  # (2, years)

    def counts(self, weights: Floats) -> tuple[Floats, Floats]:
        assigned = self.assigned(weights)
        others = self.unassigned(weights) + self.unrecorded(weights) + self.unrecorded_unnamed
        return assigned, assigned + others

    def shares(self, weights: Floats) -> Floats:
        """Shape (replicates, 2, years)."""
        assigned, recruits = (count * self.measured for count in self.counts(weights))
        pooled = ratio(assigned.sum(axis=-1), recruits.sum(axis=-1), 1.0)[..., None]
        # One recruit's worth of the pooled share settles a year that has few recruits or none.
        return np.where(self.by_year[:, None], (assigned + pooled) / (recruits + 1), pooled)


def assess_parentage(
    animals: Animals,
    births: Births,
    years: int,
    broods: tuple[Broods, Broods] | None,
    settings: DemographySettings,
) -> Parentage:
    layout = Layout(animals.count, (2, years))
    known = animals.parents != NOBODY
    assigned = tally_young(layout, animals, births, births.recruit & known)
    unassigned = tally_young(layout, animals, births, births.recruit & ~known)
    unrecorded, unnamed = tally_broods(layout, broods or (), "unrecorded")

    hits = assigned.total
    recruits = hits + unassigned.total + unrecorded.total + unnamed
    correlation = np.array(
        [
            _correlation(animals, births, role, broods[role] if broods else None)
            if settings.parents_missing == "auto"
            else float(settings.parents_missing == "by_brood")
            for role in range(2)
        ]
    )
    design_effect = 1 + correlation * _mean_brood_mates(animals, births)
    by_year = np.array([_varies(hits[r], recruits[r], design_effect[r]) for r in range(2)])
    measured = ~(by_year[:, None] & (hits < LEAST_SHARE * recruits) & (recruits >= 3))
    shares = ratio((hits * measured).sum(axis=1), (recruits * measured).sum(axis=1))
    measured &= (shares >= LEAST_SHARE)[:, None]
    return Parentage(assigned, unassigned, unrecorded, unnamed, correlation, by_year, measured)


def tally_young(layout: Layout, animals: Animals, births: Births, counted: Bools) -> Tally:
    """Count young by parent's sex and year, each with that parent's weight or else its own."""
    role, young = np.nonzero(np.broadcast_to(counted, animals.parents.shape))
    parent = animals.parents[role, young]
    return layout.tally(np.where(parent == NOBODY, young, parent), role, births.year[young])


def tally_broods(layout: Layout, broods: tuple[Broods, ...], field: str) -> tuple[Tally, Floats]:
    """A field's sums over the named parents, and its fixed sums over the unnamed."""
    nobody = np.zeros(0, dtype=int)
    named, unnamed = layout.tally(nobody, 0, nobody), np.zeros(layout.shape)
    for role, brood in enumerate(broods):
        values, known = getattr(brood, field), brood.parent != NOBODY
        named += layout.tally(brood.parent[known], role, brood.year[known], values[known])
        unnamed[role] = np.bincount(brood.year[~known], values[~known], layout.shape[1])
    return named, unnamed


def _correlation(animals: Animals, births: Births, role: int, broods: Broods | None) -> float:
    """From the nests if they show any gaps, or else from recruits that share the other parent."""
    if broods is not None:
        sizes = broods.fledglings * broods.attempted
        from_nests = _within_groups(sizes, np.minimum(broods.linked, sizes))
        if from_nests is not None:
            return from_nests
    group, young = _sibships(animals, births, 1 - role)
    known = animals.parents[role, young] != NOBODY
    return _within_groups(np.bincount(group) * 1.0, np.bincount(group, known) * 1.0) or 0.0


def _sibships(animals: Animals, births: Births, role: int) -> tuple[Ints, Ints]:
    young = np.flatnonzero(births.recruit & (animals.parents[role] != NOBODY))
    keys = animal_year_keys(animals.parents[role, young], births.year[young])
    return np.unique(keys, return_inverse=True)[1], young


def _mean_brood_mates(animals: Animals, births: Births) -> float:
    sizes = np.bincount(_sibships(animals, births, 0)[0])
    return float(ratio(np.sum(sizes * (sizes - 1)), sizes.sum()))


def _within_groups(sizes: Floats, known: Floats) -> float | None:
    """The intraclass correlation: 0 if it is within chance of that, None if nothing varies."""
    pairs = np.sum(sizes * (sizes - 1)) / 2
    share = float(ratio(np.sum(known * (sizes - 1)), 2 * pairs))
    if not 0 < share < 1:
        return None
    correlation = 1 - np.sum(known * (sizes - known)) / pairs / (2 * share * (1 - share))
    return float(correlation) if correlation * np.sqrt(pairs) > _CLUSTERING_Z else 0.0


def _varies(assigned: Floats, recruits: Floats, design_effect: float) -> bool:
    share, years = float(ratio(assigned.sum(), recruits.sum())), np.sum(recruits > 0)
    if not 0 < share < 1 or years < 2:
        return False
    chi_squared = ratio((assigned - share * recruits) ** 2, recruits * share * (1 - share)).sum()
    return bool(chdtrc(years - 1, chi_squared / design_effect) < _SIGNIFICANCE)
