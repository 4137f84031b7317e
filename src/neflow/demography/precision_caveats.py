"""What to know about how much the records can show."""

from collections.abc import Iterator

import numpy as np

from neflow.core.output import Caveat
from neflow.core.records import MALE
from neflow.demography.intervals import Intervals
from neflow.demography.numbers import adult_classes
from neflow.demography.point import PointEstimate
from neflow.demography.shared_noise import year_variation

_FEW_RECRUITS = 50
_FEW_RECORDS = 10
_FEW_YEARS = 5
_FEW_REPLICATES = 200
_MOSTLY_PAIRS = 0.8  # the share of a father's pairs of young that have one mother
_NEARLY_ALL = 0.9
_SKEWED = 2.0  # variance over mean of the recruits, within classes
_FEW_YEARLINGS = 0.2  # the share of recruits seen at age one
_OLDER_PARENTS = 1.25  # their mean age, as a multiple of the generation time


def thin_data_caveats(point: PointEstimate) -> Iterator[Caveat]:
    sample, classes = point.sample, point.sample.classes
    records = sample.cells.animals.total.sum(axis=1)
    recruits = int(sample.parentage.assigned.total.sum(axis=1).max())
    if recruits < _FEW_RECRUITS:
        message = (
            f"Only {recruits} recruits have a known parent. A variance from so few counts is "
            "rough, and its interval tends to be too narrow."
        )
        yield Caveat("few_recruits", message)
    if len(thin := np.flatnonzero(records < _FEW_RECORDS)):
        names = ", ".join(f"{classes.sexes[i]}s aged {classes.ages[i]}" for i in thin[:4])
        message = (
            f"Classes with under {_FEW_RECORDS} animal-years: {names}{', ...' * (len(thin) > 4)}. "
            "The intervals cannot show all of their uncertainty. Use fewer age_classes."
        )
        yield Caveat("thin_classes", message)
    time = float(point.solution.evaluation.generation_time)
    if len(sample.years) < max(_FEW_YEARS, time):
        message = (
            f"The estimate rests on {len(sample.years)} breeding years, and a generation is "
            f"{time:.1f}. It describes those years, and can see only part of any lasting "
            "differences between animals."
        )
        yield Caveat("short_study", message)
    for last in classes.last:
        if point.solution.rates.survival[last] >= 1:
            message = (
                f"No {classes.sexes[last]} aged {classes.ages[last]} or more is known to have "
                "died, so the generation time is unreliable. Use fewer age_classes or more years."
            )
            yield Caveat("no_deaths_in_last_class", message)
            break


def age_caveats(point: PointEstimate) -> Iterator[Caveat]:
    """The matrix takes animals to be seen from age one, and alike in the last class."""
    animals, recruit = point.sample.animals, np.flatnonzero(point.sample.births.recruit)
    as_yearlings = animals.seen_in(recruit, animals.birth_year[recruit] + 1).mean()
    if as_yearlings < _FEW_YEARLINGS:
        message = (
            f"Only {as_yearlings:.0%} of the recruits were seen at age one, and the method needs "
            "animals to be seen at every age. If they are away until they breed, survival, the "
            "generation time and Ne are all unreliable: give a life_table instead."
        )
        yield Caveat("yearlings_not_seen", message)
    rows, time = point.sample.rows, float(point.solution.evaluation.generation_time)
    age = float(np.average(rows.age, weights=rows.recruits))
    if age > _OLDER_PARENTS * time and point.sample.sex_measured.all():
        message = (
            f"The parents on record average at least {age:.1f} years, but the matrix gives a "
            f"generation time of {time:.1f}, so Ne is unreliable. Use age_classes that reach the "
            "age of first breeding."
        )
        yield Caveat("generation_time_too_short", message)


def interval_caveats(point: PointEstimate, intervals: Intervals) -> Iterator[Caveat]:
    yield from intervals.caveats
    if not point.sample.settings.replicates:
        message = "There are no intervals, and no test for lasting differences: replicates is 0."
        yield Caveat("no_intervals", message, "note")
        return
    if (replicates := point.sample.settings.replicates) < _FEW_REPLICATES:
        message = f"Intervals from {replicates} replicates are rough. Use 1,000 or more to publish."
        yield Caveat("few_replicates", message)
    if reason := _why_narrow(point):
        message = (
            f"{reason} In simulated ten-year studies like this, 95% intervals held the long-run "
            "Ne/N as little as 90% of the time."
        )
        yield Caveat("interval_may_be_narrow", message)
    variation = year_variation(point)
    if variation.recruits or variation.survival:
        message = (
            f"Years differ beyond chance (SD {variation.recruits:.0%} in recruits, "
            f"{variation.survival:.2f} in logit survival). The intervals allow for the study "
            f"having met only {variation.years} of them."
        )
        yield Caveat("good_and_bad_years", message, "note")
    if not intervals.differences_persist:
        return
    plain, persistent = intervals.ne_over_n.estimate, intervals.ne_over_n_persistent.estimate
    if intervals.persistent_variance.lower > 0:
        message = (
            "The same animals do well year after year, beyond chance. Counting that lowers Ne/N "
            f"from {plain:.3f} to {persistent:.3f}: quote ne_over_n_persistent. In simulated "
            "ten-year studies its 95% interval held the truth 90-95% of the time. Too few "
            "age_classes can also cause this, if breeding still changes with age in the last one."
        )
        if variation.years < 2 * point.solution.evaluation.generation_time:
            message += " The study is shorter than many lives, so the truth may be lower still."
    else:
        message = (
            "A good year tends to be followed by a poor one, beyond chance, as when breeding has "
            f"a cost. Counting that raises Ne/N from {plain:.3f} to {persistent:.3f}."
        )
    yield Caveat("persistent_differences", message)


def _why_narrow(point: PointEstimate) -> str:
    """The situations in which the validation finds coverage short of its target."""
    rows, rates = point.sample.rows, point.solution.rates
    fathers = rows.sex == MALE
    pairs = np.sum((rows.recruits * (rows.recruits - 1))[fathers])
    monogamous = pairs > 0 and rows.brood_pairs[fathers].sum() >= _MOSTLY_PAIRS * pairs
    shares = point.solution.evaluation.projection.stable_shares
    if monogamous and not adult_classes(rates, shares).all():
        return (
            "Animals pair up, and the young wait for mates, so chance in the sex ratio shifts the "
            "age of breeding for years at a time."
        )
    skewed = any(
        shares[ages] @ rates.recruit_variance[ages] > _SKEWED * shares[ages] @ rates.recruits[ages]
        for ages in rates.classes.by_sex
    )
    if skewed and len(point.sample.years) < 3 * point.solution.evaluation.generation_time:
        return "A few animals have most of the young, and a short study can miss the rare extremes."
    if point.sample.detection_of_parents < _NEARLY_ALL:
        return "Detection is known only from the parents that were missed."
    return ""
