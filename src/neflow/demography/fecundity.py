"""Mean recruits from nest records: P(breeds) x young per attempt x first-year survival."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.animal_years import AnimalYears, Births
from neflow.demography.animals import Animals
from neflow.demography.classing import Placement
from neflow.demography.nests import Broods
from neflow.demography.parentage import tally_broods, tally_young
from neflow.demography.tally import Layout, Tally, ratio


@dataclass(frozen=True)
class NestTallies:
    # By class and year.
    attempts: Tally
    fledglings: Tally
    young: Tally
    # By parent's sex and year.
    named_young: Tally
    unnamed_young: Floats
    marked: Tally
    marked_recruits: Tally

    def first_year_survival(self, weights: Floats, recruit_chance: Floats) -> Floats:
        """Shape (replicates, 2). The sexes differ only in whose bootstrap weights are used."""
        recruits = (self.marked_recruits(weights) / recruit_chance).sum(axis=-1)
        return ratio(recruits, self.marked(weights).sum(axis=-1), np.nan)

    def named_share(self, weights: Floats) -> Floats:
        """Shape (replicates, 2): the share of all young whose parent of each sex is named."""
        named = self.named_young(weights).sum(axis=-1)
        return ratio(named, named + self.unnamed_young.sum(axis=-1))

    def young_per_attempt(self, weights: Floats) -> Floats:
        fledglings = self.fledglings(weights).sum(axis=-1)
        return ratio(fledglings, self.attempts(weights).sum(axis=-1), np.nan)


def tally_nests(
    layout: Layout,
    animals: Animals,
    births: Births,
    rows: AnimalYears,
    placement: Placement,
    broods: tuple[Broods, Broods],
) -> NestTallies:
    def by_class(field: str) -> Tally:
        mothers, fathers = (
            rows.sum_by_parent(brood.parent, brood.year, getattr(brood, field)) for brood in broods
        )
        row = placement.row
        values = (mothers + fathers)[row] * placement.fraction
        return layout.tally(rows.animal[row], placement.age_class, rows.year[row], values)

    by_parent = Layout(layout.animals, (2, layout.shape[1]))
    named, unnamed = tally_broods(by_parent, broods, "young")
    return NestTallies(
        attempts=by_class("attempted"),
        fledglings=by_class("fledglings"),
        young=by_class("young"),
        named_young=named,
        unnamed_young=unnamed + np.stack([brood.other_young for brood in broods]),
        marked=tally_young(by_parent, animals, births, births.marked),
        marked_recruits=tally_young(by_parent, animals, births, births.marked & births.recruit),
    )
