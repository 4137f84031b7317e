"""Vital rates from a sample, for the estimate and for bootstrap replicates alike."""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.chances import record_chances
from neflow.demography.moments import Cells, Thinning, cell_moments, pool_years
from neflow.demography.rates import Rates
from neflow.demography.sample import Sample
from neflow.demography.tally import ratio

# Keeps a replicate that drew no assigned recruit from dividing by zero.
_LEAST_CHANCE = 1e-6


@dataclass(frozen=True)
class Measurement:
    """Everything has one leading axis of replicates. The sexes are not yet balanced."""

    rates: Rates
    cells: Cells
    thinning: Thinning
    breeding: dict[str, Floats]  # breeding_probability, young_per_attempt, first_year_survival


def measure_once(sample: Sample) -> Measurement:
    return measure(sample, np.ones((sample.animals.count, 1)), np.array([sample.daughter_share]))


def measure(
    sample: Sample, weights: Floats, daughter_share: Floats, coefficients: Floats | None = None
) -> Measurement:
    """`weights` is (animals, replicates); `coefficients` are the survival model's for each."""
    classes, role = sample.classes, sample.role
    returns = sample.cells.animals(weights), sample.cells.survivors(weights)
    chances = record_chances(
        sample.fit, classes, sample.class_ages, sample.years, coefficients, returns
    )
    seen = chances.recruit
    if sample.parent_detection is not None:
        seen = seen * sample.parent_detection(weights).mean(axis=1, keepdims=True)
    seen = np.maximum(seen, _LEAST_CHANCE)

    assigned = visibility = np.ones((1, 2, 1))
    if sample.settings.correct_parentage:
        assigned = np.maximum(sample.parentage.shares(weights), _LEAST_CHANCE)
        visibility = np.maximum(sample.visibility(weights), _LEAST_CHANCE)
    correlation = sample.parentage.correlation[:, None]
    both_assigned = assigned**2 + correlation * assigned * (1 - assigned)
    # A parent that goes unnamed because it was not seen is unnamed for all of its broods.
    other_assigned = assigned + correlation * (np.minimum(assigned * visibility, 1) - assigned)
    thinning = Thinning(
        survivor=np.maximum(chances.survivor, _LEAST_CHANCE),
        recruit=(visibility * assigned * seen)[:, role],
        brood_pair=(visibility * both_assigned * seen**2)[:, role],
        other_pair=(visibility * assigned * other_assigned * seen**2)[:, role],
        measured=sample.parentage.measured[role] * 1.0,
    )
    cells = cell_moments(sample.cells, weights, thinning)
    rates = pool_years(cells, classes, daughter_share)

    breeding = {}
    if (nests := sample.nests) is not None:
        named = nests.named_share(weights) if sample.settings.correct_parentage else 1.0
        credited = (named * visibility[..., 0])[:, role] * cells.animals.sum(axis=-1)
        young = ratio(nests.young(weights).sum(axis=-1), credited, np.nan)
        young = np.where(sample.sex_measured[role], young, np.nan)
        survival = nests.first_year_survival(weights, seen)
        rates = replace(rates, recruits=young * survival[:, role])
        breeding = _breeding(sample, young, nests.young_per_attempt(weights), weights)
        breeding["first_year_survival"] = survival.mean(axis=1)
    if not sample.sex_measured.all():
        rates = _borrow_reproduction(sample, rates)
    return Measurement(rates, cells, thinning, breeding)


def _breeding(
    sample: Sample, young: Floats, per_attempt: Floats, weights: Floats
) -> dict[str, Floats]:
    """The chance of breeding is young per animal over young per attempt.

    Counting attempts would give the same with complete records, but misses unwatched nests.
    """
    assert sample.nests is not None
    attempts, animals = (t(weights).sum(-1) for t in (sample.nests.attempts, sample.cells.animals))
    counted = np.where(young == 0, ratio(attempts, animals), np.nan)
    probability = np.minimum(ratio(young, np.nan_to_num(per_attempt), counted), 1)
    in_nests = (sample.nests.attempts.total.sum(axis=-1) > 0) @ np.eye(2)[sample.role] > 0
    probability = np.where(in_nests[sample.role], probability, np.nan)
    return {
        "breeding_probability": probability,
        "young_per_attempt": np.where(probability == 1, young, per_attempt),
    }


def _borrow_reproduction(sample: Sample, rates: Rates) -> Rates:
    """Give the sex whose young are unknown the other's reproduction at the same ages."""
    classes = sample.classes
    unknown = ~sample.sex_measured[sample.role]
    own_ages, other_ages = classes.ages[unknown], classes.ages[~unknown]
    oldest = min(own_ages[-1], other_ages[-1])
    mix = np.minimum(own_ages, oldest)[:, None] == np.minimum(other_ages, oldest)
    mix = mix * sample.cells.animals.total.sum(axis=-1)[~unknown]
    mix = (mix / mix.sum(axis=1, keepdims=True)).T

    recruits, variance = rates.recruits.copy(), rates.recruit_variance.copy()
    lent = recruits[:, ~unknown]
    recruits[:, unknown] = lent @ mix
    variance[:, unknown] = (variance[:, ~unknown] + lent**2) @ mix - recruits[:, unknown] ** 2
    covariance = np.where(unknown, 0.0, rates.covariance)
    return replace(rates, recruits=recruits, recruit_variance=variance, covariance=covariance)
