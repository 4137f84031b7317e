"""Spans of ages that share their rates."""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.core.records import FEMALE, MALE
from neflow.demography.balance import scale_to_growth_rate
from neflow.demography.projection import Projection
from neflow.demography.rates import MOMENTS, Classes, Rates
from neflow.drivers.labels import span_label
from neflow.drivers.states.association import ratio
from neflow.drivers.states.settings import StatesSettings


@dataclass(frozen=True)
class Spans:
    """Every class is in one span, most often on its own."""

    classes: Classes
    of_class: Ints

    @property
    def count(self) -> int:
        return int(self.of_class[-1]) + 1

    @property
    def membership(self) -> Floats:
        """(spans, classes)."""
        return np.eye(self.count)[:, self.of_class]

    def sex(self, span: int) -> str:
        return str(self.classes.sexes[self.of_class == span][0])

    def ages(self, span: int) -> str:
        ages = self.classes.ages[self.of_class == span].tolist()
        open_ended = span in self.of_class[self.classes.last]
        return span_label(ages[0], None if open_ended else ages[-1])


def shared_spans(classes: Classes, settings: StatesSettings) -> Spans:
    joins_previous = np.zeros(classes.count, dtype=bool)
    for sex, own in ((FEMALE, settings.female), (MALE, settings.male)):
        for first, last in own.shared_ages:
            _check_age(classes, sex, first, f"The span [{first}, {last}] in shared_ages starts")
            joins_previous |= (classes.sexes == sex) & np.isin(
                classes.ages, np.arange(first, last) + 1
            )
    return Spans(classes, np.cumsum(~joins_previous) - 1)


def adult_ages(rates: Rates, settings: StatesSettings) -> tuple[int, int]:
    """Of females and of males. 1 if the sex has only one class."""
    classes, found = rates.classes, []
    for sex, own in ((FEMALE, settings.female), (MALE, settings.male)):
        ages, recruits = classes.ages[classes.sexes == sex], rates.recruits[classes.sexes == sex]
        if own.adult_age is not None:
            _check_age(classes, sex, own.adult_age, f"adult_age {own.adult_age} is")
        first_breeding = int(ages[np.argmax(recruits > 0)])
        found.append(own.adult_age or min(max(first_breeding, 2), len(ages)))
    return found[0], found[1]


def juvenile_adult_spans(classes: Classes, adult_age: tuple[int, int]) -> Spans:
    """Juveniles keep their ages, so that they still mature on time."""
    starts = (classes.ages == 1) | (classes.ages == np.where(classes.is_female, *adult_age))
    return Spans(classes, np.cumsum(starts) - 1)


def share_rates(rates: Rates, projection: Projection, spans: Spans) -> Rates:
    """Pool each span at the stable structure, and scale fecundity to keep λ.

    Differences between its ages become variance, as they would if the records were pooled.
    """
    if spans.count == rates.classes.count:
        return rates
    together, shares = spans.membership.T @ spans.membership, projection.stable_shares

    def mean(values: Floats) -> Floats:
        return ratio((shares * values) @ together, shares @ together)

    survival, recruits = mean(rates.survival), mean(rates.recruits)
    survival_gap, recruit_gap = rates.survival - survival, rates.recruits - recruits
    pooled = replace(
        rates,
        survival=survival,
        recruits=recruits,
        survival_variance=mean(rates.survival_variance + survival_gap**2),
        recruit_variance=mean(rates.recruit_variance + recruit_gap**2),
        covariance=mean(rates.covariance + survival_gap * recruit_gap),
    )
    return scale_to_growth_rate(pooled, projection.growth_rate).rates


def with_yearlings_apart(rates: Rates, spans: Spans) -> tuple[Rates, Spans]:
    """Split a sex's only class in two with the same rates: a yearling has no previous state."""
    old = rates.classes
    classes = Classes(max(old.female, 2), max(old.male, 2))
    source = np.where(
        classes.is_female,
        np.minimum(classes.ages, old.female) - 1,
        np.minimum(classes.ages, old.male) - 1 + old.female,
    )
    moments = {name: getattr(rates, name)[..., source] for name in MOMENTS}
    return replace(rates, classes=classes, **moments), Spans(classes, spans.of_class[source])


def _check_age(classes: Classes, sex: str, age: int, subject: str) -> None:
    pooled = classes.female if sex == FEMALE else classes.male
    if age > pooled:
        raise AnalysisError(
            f"In drivers.states: {subject} beyond the last class of {sex}s, {pooled}+",
            f"Give an age of at most {pooled} for {sex}s, or more age_classes.",
        )
