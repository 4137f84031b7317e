"""Build state models whose age-specific moments are those of the age model.

The age model's rates carry the corrections for missed sightings, unassigned parents, good and
bad years, emigration and the balance of the sexes. The records add only how those rates divide
among states, and how one year's state follows another's.
"""

from dataclasses import dataclass, replace

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.projection import Projection
from neflow.demography.rates import Rates
from neflow.drivers.states.association import conditional_shares, ratio
from neflow.drivers.states.model import StateModel

_MARGIN = 0.001


@dataclass(frozen=True)
class ObservedStates:
    """What the records show, before any correction, as (replicates, classes, states)."""

    shares: Floats
    recruits: Floats
    recruit_variance: Floats  # within the state: zero unless its bin is wider than one value
    relative_survival: Floats  # over that of the whole class; missed sightings cancel out
    transition_odds: Floats  # (..., previous state, state)

    def mean(self, by_state: Floats) -> Floats:
        return (self.shares * by_state).sum(axis=-1, keepdims=True)


def rates_by_state(rates: Rates, observed: ObservedStates, covariance: bool) -> Rates:
    """Rates given the state. Without `covariance`, survival does not depend on recruits."""
    mean_survival, mean_recruits = rates.survival[..., None], rates.recruits[..., None]
    seen = observed.mean(observed.recruits)
    recruits = mean_recruits * ratio(observed.recruits, seen, otherwise=1.0)
    own_variance = observed.recruit_variance * ratio(mean_recruits, seen) ** 2
    implied_variance = observed.mean(own_variance + (recruits - mean_recruits) ** 2)

    survival = np.broadcast_to(mean_survival, recruits.shape)
    within_state = np.zeros_like(mean_survival)
    if covariance:
        survival = _survival_by_state(mean_survival, observed)
        between_states = observed.mean((survival - mean_survival) * recruits)
        within_state = rates.covariance[..., None] - between_states
    between_years = mean_survival * (1 - mean_survival) - rates.survival_variance[..., None]

    def by_state(values: Floats) -> Floats:
        return np.swapaxes(np.broadcast_to(values, recruits.shape), -1, -2)

    return replace(
        rates,
        survival=by_state(survival),
        recruits=by_state(recruits),
        survival_variance=by_state(survival * (1 - survival) - between_years),
        recruit_variance=by_state(
            own_variance + rates.recruit_variance[..., None] - implied_variance
        ),
        covariance=by_state(within_state),
        daughter_share=rates.daughter_share[..., None],
    )


def _survival_by_state(mean: Floats, observed: ObservedStates) -> Floats:
    """In the observed proportions, as far as survival between 0 and 1 with this mean allows."""
    wanted = np.clip(mean * observed.relative_survival, _MARGIN, 1 - _MARGIN)
    fates = np.clip(np.concatenate([mean, 1 - mean], axis=-1), 0, 1)
    odds = ratio(np.stack([wanted, 1 - wanted], axis=-1), fates[..., None, :], otherwise=1.0)
    return conditional_shares(odds, observed.shares, fates)[..., 0]


def state_model(
    by_state: Rates, observed: ObservedStates, by_age: Projection, autocorrelation: bool
) -> StateModel:
    """With or without `autocorrelation`, each class keeps its stable distribution of states."""
    classes, stable_shares = by_state.classes, by_age.stable_shares
    survivors = stable_shares[..., None] * observed.shares * np.swapaxes(by_state.survival, -1, -2)
    enters = np.arange(classes.count)[:, None] == classes.successors
    previous = enters.astype(float) @ np.maximum(survivors, 0)
    previous = ratio(previous, previous.sum(axis=-1, keepdims=True))
    has_history = (classes.ages > 1)[:, None, None] & autocorrelation
    odds = np.where(has_history, observed.transition_odds, 1.0)
    transitions = conditional_shares(odds, previous, observed.shares)
    return StateModel(by_state, np.moveaxis(transitions, -3, -1), by_age.growth_rate)
