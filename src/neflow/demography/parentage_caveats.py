"""What to know about the records of parents and nests."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.core.records import FEMALE, MALE, Records
from neflow.demography.animals import PARENTS
from neflow.demography.caveats import change_text
from neflow.demography.sample import Sample
from neflow.demography.years import year_ranges

_LOW_SHARE = 0.5
_SEXES = (FEMALE, MALE)


def parentage_caveats(sample: Sample, alternatives: pd.DataFrame) -> Iterator[Caveat]:
    shares, parentage = sample.assigned_share, sample.parentage
    for role in np.flatnonzero(~sample.sex_measured):
        message = (
            f"The {PARENTS[role]} is known for {shares[role]:.0%} of recruits, too few to use. "
            f"{_SEXES[role].capitalize()}s are assumed to breed like {_SEXES[1 - role]}s of the "
            f"same age, with their own survival. If a few {_SEXES[role]}s have most of the young, "
            "Ne is lower than shown, and the interval does not allow for that."
        )
        yield Caveat(f"{PARENTS[role]}s_unknown", message)

    if len(roles := np.flatnonzero(sample.sex_measured & (shares < 1))):
        known = " and ".join(f"the {PARENTS[role]} for {shares[role]:.1%}" for role in roles)
        message = f"The records give {known} of recruits. "
        if sample.settings.correct_parentage:
            result, _ = change_text(alternatives, "no_parentage_correction")
            message += (
                f"Counts are corrected for that; without the correction Ne/N {result}. It assumes "
                "that the unknown parents are like the known ones, and not just unmarked animals."
            )
            low = shares[roles].min() < _LOW_SHARE
            yield Caveat("parentage_corrected", message, "warning" if low else "note")
        else:
            result, _ = change_text(alternatives, "parentage_corrected")
            message += (
                f"As the config asks, nothing is corrected; with the correction Ne/N {result}."
            )
            yield Caveat("parentage_not_corrected", message)
        yield from _brood_caveats(sample, alternatives)

    gaps = [
        f"{PARENTS[role]}s in {year_ranges(sample.years[~parentage.measured[role]])}"
        for role in np.flatnonzero(sample.sex_measured & ~parentage.measured.all(axis=1))
    ]
    if gaps:
        message = (
            f"Too few parents are known to measure reproduction: {'; '.join(gaps)}. Those years "
            "count for survival only."
        )
        yield Caveat("years_without_parentage", message, "note")
    yield from _parentless_caveats(sample, alternatives)


def _brood_caveats(sample: Sample, alternatives: pd.DataFrame) -> Iterator[Caveat]:
    if not sample.settings.correct_parentage or sample.settings.parents_missing != "auto":
        return
    if sample.parentage.correlation.any():
        mothers, fathers = sample.parentage.correlation
        message = (
            f"Young of one brood tend to lack a parent together (correlation {mothers:.2f} for "
            f"mothers, {fathers:.2f} for fathers), and the correction allows for that."
        )
        yield Caveat("parents_missing_by_brood", message, "note")
    elif (outcome := change_text(alternatives, "missing_by_brood"))[1]:
        message = (
            "Nothing shows that parents are unknown for whole broods, so they are taken to be "
            f"missing one young at a time. If it is whole broods, Ne/N {outcome[0]}. Set "
            "demography.parents_missing to say which."
        )
        yield Caveat("parents_missing_singly", message, "note")


def _parentless_caveats(sample: Sample, alternatives: pd.DataFrame) -> Iterator[Caveat]:
    animals = sample.animals
    doubtful = animals.parentless & animals.recruited & ~animals.marked_immigrant
    doubtful &= np.isin(animals.birth_year, sample.years)
    if not doubtful.any():
        return
    local = sample.settings.parentless == "local"
    result, differs = change_text(
        alternatives, "parentless_immigrants" if local else "parentless_local"
    )
    taken, other = ("local recruits", "immigrants") if local else ("immigrants", "local recruits")
    as_young = int(np.sum(doubtful & animals.marked_young))
    message = (
        "Animals born during the study, with no known parent and not marked as immigrants: "
        f"{doubtful.sum()} ({as_young} seen in their birth year). They are taken as {taken}; as "
        f"{other}, Ne/N {result}. Mark immigrants, or set demography.parentless."
    )
    settled = local and as_young == doubtful.sum()
    yield Caveat("parentless_animals", message, "warning" if differs and not settled else "note")


def nest_caveats(sample: Sample, records: Records) -> Iterator[Caveat]:
    if sample.animals.fathers_from_nests:
        message = (
            f"The individuals table names no fathers, so {sample.animals.fathers_from_nests} young "
            "were given the male of their mother's nest."
        )
        yield Caveat("fathers_from_nests", message, "note")
    if records.nests is None:
        return
    if sample.broods is None or sample.nests is None:
        reason = (
            "none is from a breeding year in use"
            if sample.broods is None
            else "too few young were marked to give first-year survival"
        )
        message = f"The nest records are not used, as {reason}. Fecundity is from the pedigree."
        yield Caveat("nests_not_used", message)
        return
    broods = sample.broods[0 if sample.sex_measured[0] else 1]
    if unwatched := int(np.sum((broods.attempted == 0) & (broods.young > 0))):
        no_nests = np.setdiff1d(sample.years, records.nests["year"])
        message = (
            f"{unwatched} broods in the pedigree have no nest record"
            + (f", and there is none for {year_ranges(no_nests)}" if len(no_nests) else "")
            + ". Their young are counted from the pedigree. Young per attempt is from the "
            "recorded nests, and the chance of breeding allows for the others."
        )
        yield Caveat("nests_incomplete", message, "note")
    if unmarked := float(broods.unrecorded.sum()):
        message = (
            "The nests hold more fledglings than were marked. The others would have added about "
            f"{unmarked:.0f} recruits, which count as recruits with unknown parents."
        )
        yield Caveat("fledglings_unmarked", message, "note")
