"""Repeatability of counts from a Poisson mixed model (Nakagawa and Schielzeth 2010)."""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.mixed.laplace import Fit, Laplace
from neflow.mixed.model import MixedModel, independent_effect
from neflow.mixed.poisson import Poisson
from neflow.mixed.profile import profile_variance

TERMS = (
    "repeatability",
    "latent_repeatability",
    "animal_variance",
    "observation_variance",
    "mean_recruits",
)
_BALANCING_ROUNDS = 15


@dataclass(frozen=True)
class Counts:
    """One row per animal and year. Animals, classes and years are numbered from 0."""

    recruits: Floats
    animal: Ints
    age_class: Ints
    year: Ints
    chance: Floats  # that a recruit is on record

    def resample_animals(self, rng: np.random.Generator) -> "Counts":
        """An animal that is drawn twice counts as two animals."""
        lengths = np.bincount(self.animal)
        drawn = rng.integers(len(lengths), size=len(lengths))
        animal = np.repeat(np.arange(len(drawn)), lengths[drawn])
        within = np.arange(len(animal)) - (np.cumsum(lengths[drawn]) - lengths[drawn])[animal]
        starts = np.cumsum(lengths) - lengths
        rows = np.argsort(self.animal, kind="stable")[starts[drawn][animal] + within]
        return Counts(
            self.recruits[rows], animal, self.age_class[rows], self.year[rows], self.chance[rows]
        )


def expected_recruits(counts: Counts) -> Floats:
    """The fitted values of a Poisson model of class + year, by iterative proportional fitting.

    Unlike a GLM routine it is fast enough to bootstrap, and takes a year with no recruits.
    """
    expected = counts.chance.copy()
    margins = [(g, np.bincount(g, counts.recruits)) for g in (counts.age_class, counts.year)]
    for groups, observed in margins * _BALANCING_ROUNDS:
        fitted = np.bincount(groups, expected)
        expected *= (observed / np.where(fitted > 0, fitted, 1))[groups]
    return expected


class RepeatabilityModel:
    """log E[recruits] = log(class and year expectation) + intercept + animal + observation."""

    def __init__(self, counts: Counts) -> None:
        expected = expected_recruits(counts)
        informative = expected > 0
        recruits = counts.recruits[informative]
        self._mean = float(recruits.sum() / counts.chance.sum())
        effects = (
            # First, so that it takes the diagonal block even if each animal has one row.
            independent_effect("observation", np.arange(len(recruits))),
            independent_effect("animal", counts.animal[informative]),
        )
        self.laplace = Laplace(
            MixedModel(
                Poisson(recruits),
                fixed=np.zeros((len(recruits), 0)),
                effects=effects,
                offset=np.log(expected[informative]),
                marginal_intercept=True,
            )
        )

    def terms(self, fit: Fit) -> Floats:
        """The values of TERMS."""
        animal, observation = fit.variances["animal"], fit.variances["observation"]
        mean, total = self._mean, animal + observation
        data_scale = mean * np.expm1(animal) / (mean * np.expm1(total) + 1)
        latent_scale = animal / (total + np.log1p(1 / mean))
        return np.array([data_scale, latent_scale, animal, observation, mean])

    def terms_at_upper_limit(self, fit: Fit, variance: str) -> Floats:
        """The values of TERMS with one variance at the top of its profile-likelihood interval."""
        limit = profile_variance(self.laplace, fit, variance).upper
        if np.isinf(limit):
            return np.array([1, 1, np.inf, np.inf, self._mean])
        return self.terms(self.laplace.fit({variance: limit}, start=fit))


def bootstrap_terms(
    counts: Counts, start: Fit, replicates: int, rng: np.random.Generator
) -> Floats:
    """(replicates, terms), from resampling whole animals."""
    values = np.zeros((replicates, len(TERMS)))
    for row in values:
        resampled = counts.resample_animals(rng)
        if resampled.recruits.any():
            model = RepeatabilityModel(resampled)
            row[:] = model.terms(model.laplace.fit(start=start))
    return values
