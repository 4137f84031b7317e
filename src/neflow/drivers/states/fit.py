"""The state model with each effect in or out, in each sex, for the estimate and its replicates."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.rates import Rates, pick_replicates
from neflow.demography.renewal import project_by_age
from neflow.drivers.states.calibration import rates_by_state, state_model
from neflow.drivers.states.model import analyse_states_model
from neflow.drivers.states.observed import StateRecords, observe_states
from neflow.drivers.states.spans import Spans, with_yearlings_apart

# Replicates are fitted in blocks of about this many numbers, which bounds the memory used.
_BLOCK_NUMBERS = 1_000_000


class Effects(NamedTuple):
    autocorrelation_females: bool
    autocorrelation_males: bool
    covariance_females: bool
    covariance_males: bool


AS_AGE_MODEL = Effects(False, False, True, True)
# In the order of Lee et al. (2020), Table 1, with the combinations that it leaves out.
MODELS = tuple(
    Effects(autocorrelation_females, autocorrelation_males, covariance_females, covariance_males)
    for covariance_females, covariance_males, autocorrelation_females, autocorrelation_males in (
        product((True, False), repeat=4)
    )
)


@dataclass(frozen=True)
class StateFit:
    """Arrays have the replicates first, and are NaN in those that have no stable structure."""

    demographic_variance: Floats  # (replicates, MODELS)
    generation_time: Floats
    # Of the model with everything in:
    shares: Floats  # (replicates, classes, states)
    survival: Floats
    transitions: Floats  # (replicates, classes, previous state, state)

    @property
    def share_inflated(self) -> float:
        """Of the replicates, those in which autocorrelation adds more than in the estimate.

        Noise in the transitions adds variance whichever way it points, so this is over a half.
        """
        full, by_age = self.demographic_variance.T[[0, MODELS.index(AS_AGE_MODEL)]]
        effect = full / by_age
        return float(np.sum(effect[1:] > effect[0]) / max(np.isfinite(effect[1:]).sum(), 1))


def fit_states(
    rates: Rates, spans: Spans, records: StateRecords, weights: Floats
) -> tuple[StateFit, Spans]:
    """Also gives the spans of the classes in the fit, which has two or more for each sex."""
    rates, spans = with_yearlings_apart(rates, spans)
    with np.errstate(all="ignore"):
        usable = np.isfinite(project_by_age(rates).generation_time)
    cells = max(rates.classes.count**2, records.rows["stratum"].nunique())
    block = np.cumsum(usable) // max(_BLOCK_NUMBERS // (cells * records.state_count**2), 1)
    parts = [
        _fit_block(pick_replicates(rates, rows), spans, records, weights[rows])
        for rows in (usable & (block == index) for index in np.unique(block[usable]))
    ]
    joined = []
    for arrays in zip(*parts, strict=True):
        joined.append(np.full((len(usable), *arrays[0].shape[1:]), np.nan))
        joined[-1][usable] = np.concatenate(arrays)
    return StateFit(*joined), spans


def _fit_block(
    rates: Rates, spans: Spans, records: StateRecords, weights: Floats
) -> tuple[Floats, ...]:
    observed, by_age = observe_states(records, weights, spans), project_by_age(rates)
    models = {}
    for covariance in (True, False):
        by_state = rates_by_state(rates, observed, covariance)
        for autocorrelation in (True, False):
            model = state_model(by_state, observed, by_age, autocorrelation)
            models[autocorrelation, covariance] = model
    terms = {effects: analyse_states_model(model) for effects, model in models.items()}
    combined = [
        terms[one.autocorrelation_females, one.covariance_females].with_males_of(
            terms[one.autocorrelation_males, one.covariance_males]
        )
        for one in MODELS
    ]
    full = models[True, True]
    return (
        np.stack([one.demographic_variance for one in combined], axis=1),
        np.stack([one.generation_time for one in combined], axis=1),
        observed.shares,
        np.swapaxes(full.rates.survival, -1, -2),
        np.moveaxis(full.transitions, -1, 1),
    )
