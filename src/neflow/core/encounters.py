"""Encounter histories for capture-recapture."""

from dataclasses import dataclass

from neflow.core.arrays import Bools, Floats, Ints, Texts


@dataclass(frozen=True)
class Encounters:
    """One row per animal, or per set of `count` animals with the same history."""

    seen: Bools  # (rows, occasions); occasions are consecutive years
    count: Ints  # always positive
    lost: Bools  # not released after its last capture
    first_year: int  # the year of occasion 0; 1 when the calendar is not known
    group: Texts  # "" when there are no groups
    sex: Texts  # as in Records
    age_at_marking: Floats  # NaN when unknown
    ids: Texts | None = None  # None for a MARK file
