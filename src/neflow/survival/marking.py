"""Which births count as releases.

A birth is a release only if the animal would be on record whatever its fate. An animal first
caught later and aged backwards is there because it survived, and would inflate first-year survival.
"""

from dataclasses import dataclass

import numpy as np
from scipy.stats import fisher_exact

from neflow.core.arrays import Bools, Floats
from neflow.core.output import Caveat
from neflow.survival.settings import MarkedYoung

# Above this share of returning animals seen in their birth year, the sightings hold the markings.
SIGHTED_SHARE = 0.2
# A list of all young holds many that are never seen; a list of survivors holds almost none.
NEVER_SEEN_SHARE = 0.1
SIGNIFICANCE = 0.01


@dataclass(frozen=True)
class Births:
    """One entry per animal."""

    occasion: Floats  # of birth, counted from the first year with a sighting; NaN when unknown
    local: Bools  # listed, and not an immigrant
    has_parent: Bools
    seen_young: Bools  # in the birth year
    seen_later: Bools
    occasions: int


def returns_more_often(returned: Bools, suspects: Bools, others: Bools) -> bool:
    """Whether `suspects` were seen again more often than `others`, beyond chance."""
    table = [
        [np.sum(animals & returned), np.sum(animals & ~returned)] for animals in (suspects, others)
    ]
    return bool(fisher_exact(table, alternative="greater").pvalue < SIGNIFICANCE)


def unsighted_markings(births: Births, choice: MarkedYoung) -> tuple[Bools, Caveat | None]:
    """The animals to release at birth although they have no sighting that year, and why."""
    candidates = births.local & (births.occasion >= -1) & (births.occasion < births.occasions)
    unsighted = candidates & ~births.seen_young
    if not unsighted.any():
        return unsighted, None
    # Births before the first sighting include the founders, and those of the last year no fates.
    informative = candidates & (births.occasion >= 0) & (births.occasion < births.occasions - 1)
    if choice == "auto":
        choice, reason = _decide(births, informative)
        if choice == "listed":
            unsighted, exceptions = _without_survivors(births, unsighted, informative)
            reason += exceptions
    else:
        reason = "as the config says."
    if choice == "listed":
        return unsighted, Caveat(
            "young_marked_when_listed",
            f"{unsighted.sum()} locally born animals with no sighting in their birth year are "
            f"taken to have been marked as young, {reason} If they were not, set "
            "survival.marked_young to sighted.",
            "note",
        )
    return np.zeros_like(unsighted), Caveat(
        "young_marked_when_sighted",
        f"{unsighted.sum()} locally born animals with no sighting in their birth year do not "
        f"count towards first-year survival, {reason} If all were marked as young, set "
        "survival.marked_young to listed.",
        "note",
    )


def _decide(births: Births, informative: Bools) -> tuple[MarkedYoung, str]:
    returned = informative & births.seen_later
    if returned.any() and (share := births.seen_young[returned].mean()) >= SIGHTED_SHARE:
        return "sighted", f"because {share:.0%} of those seen at later ages do have one."
    unsighted = informative & ~births.seen_young
    if unsighted.any() and (share := 1 - births.seen_later[unsighted].mean()) >= NEVER_SEEN_SHARE:
        return "listed", f"because {share:.0%} of them were never seen, as in a list of all young."
    return "sighted", "because they seem to be on record only for having survived."


def _without_survivors(births: Births, unsighted: Bools, informative: Bools) -> tuple[Bools, str]:
    """Leave out the kinds of listed animal that are seen too often to be all the young."""
    kept, exceptions = unsighted, ""
    parentless = ~births.has_parent
    if returns_more_often(
        births.seen_later, informative & parentless, informative & births.has_parent
    ):
        kept = kept & births.has_parent
        exceptions += (
            f" Another {np.sum(unsighted & parentless)} with no known parent are not: they were "
            "seen more often than the rest, as animals first caught when older would be."
        )
    early = kept & (births.occasion < 0)
    usual = kept & informative
    # Half the usual loss separates a marked cohort from founders that were merely missed.
    if early.any() and (
        not usual.any()
        or np.mean(~births.seen_later[early]) < np.mean(~births.seen_later[usual]) / 2
        or returns_more_often(births.seen_later, early, usual)
    ):
        kept = kept & ~early
        exceptions += (
            f" Another {early.sum()} born just before the first sightings are not: only that "
            "year's survivors seem to be listed."
        )
    return kept, exceptions
