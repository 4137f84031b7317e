"""One change for each rate of each class, and the words for a change."""

import math

from neflow.core.records import FEMALE, MALE
from neflow.demography.rates import Classes, Rates
from neflow.drivers.labels import animals, span_label
from neflow.drivers.scenarios.changes import MOST_SURVIVAL, affected
from neflow.drivers.scenarios.settings import Change, Scenario

IMPROVEMENT = 0.1
MOST_BANDS = 10

_WORDS = {
    "survival": "survival of",
    "fecundity": "fecundity of",
    "survival_variance": "variance in survival of",
    "recruit_variance": "variance in recruits of",
    "covariance": "covariance of survival and recruits in",
    "skew": "reproductive skew among",
    "harvest": "harvest of",
}


def for_each_class(classes: Classes, rate: str, value: float, banded: bool = False) -> list[Change]:
    """`banded` joins the single ages of a sex that has many, where each alone is too small."""
    changes = []
    for sex, pooled in ((FEMALE, classes.female), (MALE, classes.male)):
        width = math.ceil(pooled / MOST_BANDS) if banded else 1
        for age in range(1, pooled, width):
            changes.append(Change(rate, value, sex, age, min(age + width, pooled) - 1))
        changes.append(Change(rate, value, sex, pooled))
    return changes


def improvements(rates: Rates) -> tuple[Scenario, ...]:
    """A tenth more survival or fecundity, or a tenth less variance, wherever there is any."""
    changes = [Change("first_year_survival", 1 + IMPROVEMENT)]
    for rate, value, possible in (
        ("survival", 1 + IMPROVEMENT, (rates.survival > 0) & (rates.survival < MOST_SURVIVAL)),
        ("fecundity", 1 + IMPROVEMENT, rates.recruits > 0),
        ("recruit_variance", 1 - IMPROVEMENT, rates.recruit_variance > 0),
    ):
        each = for_each_class(rates.classes, rate, value, banded=True)
        changes += [change for change in each if possible[affected(rates.classes, change)].any()]
    return tuple(Scenario(_name(change), (change,)) for change in changes)


def label(change: Change) -> str:
    """The rate and whose it is."""
    if change.rate == "daughter_share":
        return "share of daughters"
    if change.rate == "first_year_survival":
        return "first-year survival" + (f" of {change.sex}s" if change.sex else "")
    return (
        f"{_WORDS[change.rate]} {animals(change.sex, span_label(change.from_age, change.to_age))}"
    )


def describe(changes: tuple[Change, ...]) -> str:
    return "; ".join(map(_describe, changes)) or "no change"


def _describe(change: Change) -> str:
    if change.rate == "harvest":
        return f"{change.value * 100:g}% yearly {label(change)}"
    direction = "more" if change.value >= 1 else "less"
    return f"{abs(change.value - 1) * 100:.3g}% {direction} {label(change)}"


def _name(change: Change) -> str:
    if change.sex is None:
        return change.rate
    band = f"_to_{change.to_age}" if (change.to_age or 0) > change.from_age else ""
    return f"{change.rate}_{change.sex}_{change.from_age}{band}"
