"""Choices for the capture-recapture stage, with their defaults."""

from dataclasses import dataclass
from typing import Literal

MarkedYoung = Literal["auto", "sighted", "listed"]


@dataclass(frozen=True)
class SurvivalSettings:
    models: tuple[str, ...] = ()  # empty: a set chosen to suit the data
    ages: tuple[int, ...] = (0, 1, 2)  # the first age of each class of the `age` term
    periods: tuple[int, ...] = ()  # the first year of each period but the first
    group: str | None = None  # a column of the individuals table
    years: tuple[int, int] | None = None  # sightings outside these years are not used
    marked_young: MarkedYoung = "auto"
    sexed_from_age: int | None = None  # None: decided from the data
    bootstrap_replicates: int = 100  # for ĉ; 0 leaves it at 1
