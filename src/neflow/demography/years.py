"""The breeding years whose outcome is known."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat
from neflow.demography.animals import Animals
from neflow.demography.chances import record_chances
from neflow.demography.rates import Classes
from neflow.survival.fitted import SurvivalFit

# Dividing by a smaller chance of being seen again would let one animal decide a year.
LEAST_CHANCE = 0.1
# No young at all, where this many were expected, has a chance of under 1 in 100.
_YOUNG_MISSED = 5


def breeding_years(
    animals: Animals, fit: SurvivalFit, nests: pd.DataFrame | None, asked: tuple[int, int] | None
) -> tuple[Ints, list[Caveat]]:
    grown = animals.minimum_age(animals.sighted, animals.sighting_year) > 0
    years, present = np.unique(animals.sighting_year[grown], return_counts=True)
    if len(years) < 3:
        raise AnalysisError(
            f"Animals aged one or more were seen in only {len(years)} of the years, which cannot "
            "tell a death from a missed sighting, or give a generation time",
            "Give sightings from at least three years, or give a life_table instead.",
        )
    chances = record_chances(fit, Classes(1, 1), np.array([2, 2]), years)
    usable = years < years[-1]
    usable &= np.minimum(chances.recruit[0], chances.survivor.min(axis=0)) >= LEAST_CHANCE
    young = _young_on_record(animals, nests, years)
    if not young.any():
        raise AnalysisError(
            "No animal born during the years of the sightings has a known mother or father, so "
            "reproduction cannot be measured",
            "Give birth_year and mother for the young in the individuals table.",
        )

    caveats = []
    expected = present * young.sum() / present[young > 0].sum()
    wanted = _between_first_and_last_young(young, expected) & (years < years[-1])
    if asked is not None:
        wanted = (years >= asked[0]) & (years <= asked[1])
        unknown = np.setdiff1d(np.arange(asked[0], asked[1] + 1), years[usable])
    else:
        unknown = years[wanted & ~usable]
        if len(trimmed := years[usable & ~wanted]):
            message = (
                f"No young with a known parent are on record for {year_ranges(trimmed)}, so "
                "breeding is taken not to have been recorded then. To use those years, set `years`."
            )
            caveats.append(Caveat("years_without_breeding_records", message, "note"))
    used = usable & wanted
    if used.sum() < 2:
        raise AnalysisError(
            f"The outcome is known for {used.sum()} of the breeding years, and two are needed",
            f"The records allow {year_ranges(years[usable & (young > 0)]) or 'none'}. Widen or "
            "remove `years`, or add later sightings.",
        )
    if len(unknown):
        message = (
            f"Left out: {year_ranges(unknown)}. Either no adults were seen then, or too little "
            "was seen afterwards to know who survived and whose young recruited."
        )
        caveats.append(Caveat("years_left_out", message))
    if len(barren := years[used & (young == 0) & (expected > 2 * _YOUNG_MISSED)]):
        message = (
            f"No young with a known parent are on record for {year_ranges(barren)}. That is taken "
            "as a real failure. If breeding was not recorded, λ is too low: change `years`."
        )
        caveats.append(Caveat("years_without_young", message))
    return years[used], caveats


def year_ranges(years: Ints) -> str:
    """
    >>> year_ranges(np.array([1990, 1991, 1992, 1995]))
    '1990-1992, 1995'
    """
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1) if len(years) else []
    return ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def year_index(years: Ints, of: Ints | Floats) -> Ints:
    """The place of each year among the breeding years; -1 if it is not one of them."""
    return np.where(np.isin(of, years), np.searchsorted(years, of), -1)


def _young_on_record(animals: Animals, nests: pd.DataFrame | None, years: Ints) -> Ints:
    local = ~animals.parentless & ~animals.marked_immigrant & ~animals.born_outside
    index = year_index(years, animals.birth_year[local])
    young = np.bincount(index[index >= 0], minlength=len(years))
    if nests is None or not young.any():
        return young
    # A year of failed nests was recorded, though it left no young.
    fledged = nests.groupby("year")["fledglings"].sum()
    return np.maximum(young, np.isin(years, fledged.index[fledged == 0]))


def _between_first_and_last_young(young: Ints, expected: Floats) -> Bools:
    """All years, less a run at either end that is too barren for chance."""
    recorded = np.flatnonzero(young)
    kept = np.ones(len(young), dtype=bool)
    for run in (slice(0, recorded[0]), slice(recorded[-1] + 1, -1)):
        kept[run] = expected[run].sum() < _YOUNG_MISSED
    return kept
