"""The cells of a model: one for each interval and state (sex x group x age).

Animals in one cell share their survival over the interval and their detection at its end.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.survival.formulas import GROUP, SEX, Model
from neflow.survival.study import Sightings, Study


@dataclass(frozen=True)
class Grid:
    """An axis that the model does not use has length 1. The last age is pooled."""

    intervals: int
    sexes: int
    groups: int
    ages: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.intervals, self.sexes * self.groups * self.ages

    @cached_property
    def successors(self) -> Ints:
        """The state that each state's survivors enter."""
        states = np.arange(self.shape[1])
        return states + (states % self.ages < self.ages - 1)

    @cached_property
    def ageing(self) -> Floats:
        """The (to, from) matrix that moves numbers of animals on by a year."""
        return np.eye(self.shape[1])[:, self.successors]

    def coordinates(self) -> tuple[Ints, ...]:
        """The interval, sex, group and age of every cell, flattened."""
        return tuple(
            np.indices((self.intervals, self.sexes, self.groups, self.ages)).reshape(4, -1)
        )

    def cell(self, interval: Ints, sex: Ints, group: Ints, age: Ints) -> Ints:
        """Flat indices. A coordinate beyond its axis takes the nearest place on it."""
        sizes = (self.intervals, self.sexes, self.groups, self.ages)
        return np.asarray(np.ravel_multi_index((interval, sex, group, age), sizes, mode="clip"))

    def cell_of(self, sightings: Sightings, years_later: Ints | int = 0) -> Ints:
        return self.cell(
            sightings.occasion + years_later,
            sightings.sex,
            sightings.group,
            sightings.age + years_later,
        )

    def m_array(self, releases: Sightings) -> Floats:
        """Animals by cell of release and years to the next sighting, with 0 for never."""
        shape = (*self.shape, self.intervals + 1)
        index = self.cell_of(releases) * shape[-1] + releases.wait
        return np.bincount(index, releases.count, np.prod(shape)).reshape(shape).astype(float)

    def sum_backward(self, own: Floats, carried: Floats) -> Floats:
        """total = own + carried x (the total of the next cell). Axes: interval, state, any more."""
        total = own.copy()
        carried = carried.reshape(carried.shape + (1,) * (own.ndim - carried.ndim))
        for interval in range(self.intervals - 2, -1, -1):
            total[interval] += carried[interval] * total[interval + 1][self.successors]
        return total

    def sum_forward(self, own: Floats, carried: Floats) -> Floats:
        """total = own + the sum of carried x total over the cells that lead here."""
        total = own.copy()
        for interval in range(self.intervals - 1):
            total[interval + 1] += self.ageing @ (carried[interval] * total[interval])
        return total

    def following(self, values: Floats, at_end: float) -> Floats:
        """The value of the cell that comes after each cell."""
        return np.concatenate([values[1:, self.successors], np.full_like(values[:1], at_end)])


def grid_for(model: Model, study: Study) -> Grid:
    oldest = max(model.survival.age_starts[-1], model.detection.age_starts[-1])
    if model.uses(SEX):
        oldest = max(oldest, study.sexed_from_age)
    return Grid(
        intervals=study.intervals,
        sexes=3 if model.uses(SEX) else 1,
        groups=len(study.groups) if model.uses(GROUP) else 1,
        ages=oldest + 1,
    )
