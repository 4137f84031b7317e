"""Choices for the pedigree stage, with their defaults."""

from dataclasses import dataclass
from typing import Literal

# What goes unrecorded together: one young, one brood, or all the young of one parent.
ParentsMissing = Literal["singly", "by_brood", "by_parent"]


@dataclass(frozen=True)
class PedigreeSettings:
    parents_missing: ParentsMissing | None = None  # None: by brood if there are nest records
    years: tuple[int, int] | None = None  # the breeding years from which Ne may be measured
