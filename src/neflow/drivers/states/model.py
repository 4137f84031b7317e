"""Demographic variance when animals are classed by sex, age and reproductive state.

An animal is classed by last year's state. It draws this year's state from a transition matrix,
and its recruits and survival from that state. Lee et al. (2020) class it by the coming year's
state instead. That is the same process, but it books a part of the variance a year early, so it
reduces to the age model only when λ = 1. This way does so at any λ.

Arrays by state are (replicates, states, classes).
"""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.projection import Projection, projection_matrices
from neflow.demography.rates import Rates
from neflow.demography.variance import demographic_variance, variance_parts


@dataclass(frozen=True)
class StateModel:
    """Each sex needs two classes or more, as the first holds the animals with no last year."""

    rates: Rates  # given this year's state
    transitions: Floats  # (replicates, previous state, state, classes)
    growth_rate: Floats  # (replicates,): that of the age model with the same means


@dataclass(frozen=True)
class SexTerms:
    """Each sex's part of the model, (replicates, 2), with a yearling female's value as the unit.

    Models with the same age-specific means share λ, and then neither sex's terms depend on how
    the other is modelled. So four models give all sixteen combinations.
    """

    variance: Floats  # Σ u x class variance
    value: Floats  # Σ u v
    births: Floats  # (replicates,): v F u / λ

    def with_males_of(self, other: "SexTerms") -> "SexTerms":
        female = np.array([True, False])
        return replace(
            self,
            variance=np.where(female, self.variance, other.variance),
            value=np.where(female, self.value, other.value),
        )

    @property
    def demographic_variance(self) -> Floats:
        return self.variance.sum(axis=-1) / self.value.sum(axis=-1) ** 2

    @property
    def generation_time(self) -> Floats:
        return self.value.sum(axis=-1) / self.births


def state_matrices(model: StateModel) -> tuple[Floats, Floats]:
    """F and U over (previous state, class), flattened. Recruits take the first state's place."""
    fecundity, survival = projection_matrices(model.rates)
    replicates, states, classes, _ = survival.shape
    moves = np.einsum("rjka,rkba->rkbja", model.transitions, survival)
    births = np.zeros_like(moves)
    births[:, 0] = np.einsum("rjka,rkba->rbja", model.transitions, fecundity)
    shape = (replicates, states * classes, states * classes)
    return births.reshape(shape), moves.reshape(shape)


def project_states(model: StateModel) -> Projection:
    """What `projection.analyse_matrix` gives, but far faster, as λ is known.

    All parents' recruits start alike, so F has rank one, and u and v solve linear equations.
    """
    fecundity, survival = state_matrices(model)
    system = model.growth_rate[:, None, None] * np.eye(survival.shape[-1]) - survival
    shares = np.linalg.solve(system, fecundity.sum(axis=2)[..., None])[..., 0]
    values = np.linalg.solve(np.swapaxes(system, 1, 2), fecundity.sum(axis=1)[..., None])[..., 0]
    shares = shares / shares.sum(axis=1, keepdims=True)
    values = values / (shares * values).sum(axis=1, keepdims=True)
    newborn_value = np.einsum("ri,rij,rj->r", values, fecundity, shares)
    return Projection(model.growth_rate, shares, values, model.growth_rate / newborn_value)


def analyse_states_model(model: StateModel) -> SexTerms:
    rates = model.rates
    projection = project_states(model)
    shares = projection.stable_shares.reshape(rates.survival.shape)
    values = projection.reproductive_values.reshape(rates.survival.shape)
    unit = values[:, 0, 0]
    values = values / unit[:, None, None]

    # Given this year's state, the age model's formula holds. Not knowing the state adds the
    # variance between the states' mean contributions.
    within = variance_parts(rates, replace(projection, reproductive_values=values)).total
    means = np.einsum("rkb,rkba->rka", values, np.add(*projection_matrices(rates)))
    expected = np.einsum("rjka,rka->rja", model.transitions, means)
    variances = np.einsum("rjka,rka->rja", model.transitions, within + means**2) - expected**2

    sexes = (rates.classes.is_female, ~rates.classes.is_female)
    variance = [demographic_variance(variances, shares * sex).sum(axis=-1) for sex in sexes]
    value = [(shares * values * sex).sum(axis=(-2, -1)) for sex in sexes]
    births = 1 / (projection.generation_time * unit)
    return SexTerms(np.stack(variance, axis=-1), np.stack(value, axis=-1), births)
