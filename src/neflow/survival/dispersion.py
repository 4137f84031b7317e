"""Over-dispersion ĉ, by parametric bootstrap.

The deviance of sparse histories grows with the sample whether or not the model fits, so the ratio
of deviances barely moves when fates are correlated. The statistic here is Pearson's χ² on two
questions put to each batch of like releases: how many were seen again, and how many of those in
the very next year. ĉ is its observed value over its mean in data simulated from the fitted model
and refitted.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.core.seeds import random_stream
from neflow.survival.fitting import ModelFit
from neflow.survival.grid import Grid
from neflow.survival.likelihood import CellRates, cell_rates, counts_from_m_array
from neflow.survival.maximise import maximise
from neflow.survival.study import UNSEXED, Study

_OLDEST_BATCH_AGE = 5
# One surprise in a batch that expects almost none would swamp the sum.
_LEAST_VARIANCE = 0.25
# With fewer degrees of freedom, the ratio is mostly noise.
_LEAST_EXPECTED_CHI2 = 5.0
_REFIT_TOLERANCE = 0.05


@dataclass(frozen=True)
class Dispersion:
    """`estimate` and `p` are NaN when there was nothing to test, or no bootstrap."""

    estimate: float = np.nan
    p: float = np.nan

    @property
    def c_hat(self) -> float:
        """The factor applied to variances: never below 1."""
        return float(np.fmax(self.estimate, 1.0))


def estimate_dispersion(fit: ModelFit, study: Study, replicates: int, seed: int) -> Dispersion:
    if replicates == 0:
        return Dispersion()
    design, grid = fit.design, fit.design.grid
    cells, fates = _batches(study, grid)
    rates = cell_rates(design, fit.maximum.coefficients)
    observed = _pearson(fates, cells, rates)

    chances = _fate_probabilities(rates, grid)[cells]
    rng, start = random_stream(seed, "survival", "c_hat"), fit.interior_start()
    simulated = np.empty(replicates)
    for replicate in range(replicates):
        drawn = rng.multinomial(fates.sum(axis=1), chances)
        m_array = np.zeros((rates.never.size, drawn.shape[1]))
        np.add.at(m_array, cells, drawn)
        counts = counts_from_m_array(m_array.reshape(*grid.shape, -1), grid)
        refit = maximise(design, counts, start, tolerance=_REFIT_TOLERANCE)
        simulated[replicate] = _pearson(drawn, cells, cell_rates(design, refit.coefficients))
    if simulated.mean() < _LEAST_EXPECTED_CHI2:
        return Dispersion()
    p = (1 + np.sum(simulated >= observed)) / (1 + replicates)
    return Dispersion(observed / simulated.mean(), float(p))


def _batches(study: Study, grid: Grid) -> tuple[Ints, Ints]:
    """Each batch's cell, and its animals by years to the next sighting (0 for never)."""
    releases = study.releases
    cell = grid.cell_of(releases)
    sex = np.where(releases.age >= study.sexed_from_age, releases.sex, UNSEXED)
    age = np.minimum(releases.age, _OLDEST_BATCH_AGE)
    keys = np.column_stack([cell, sex, releases.group, age, releases.is_first])
    batches, batch = np.unique(keys, axis=0, return_inverse=True)
    fates = np.zeros((len(batches), grid.intervals + 1), dtype=int)
    np.add.at(fates, (batch.ravel(), releases.wait), releases.count)
    return batches[:, 0], fates


def _fate_probabilities(rates: CellRates, grid: Grid) -> Floats:
    chances = np.empty((*grid.shape, grid.intervals + 1))
    chances[..., 0], chances[..., 1] = rates.never, rates.survival * rates.detection
    for wait in range(2, grid.intervals + 1):
        chances[..., wait] = rates.unseen * grid.following(chances[..., wait - 1], at_end=0.0)
    chances /= chances.sum(axis=-1, keepdims=True)
    return chances.reshape(-1, grid.intervals + 1)


def _pearson(fates: Ints, cells: Ints, rates: CellRates) -> float:
    released, returned = fates.sum(axis=1), fates[:, 1:].sum(axis=1)
    returns = 1 - rates.never.ravel()[cells]
    at_once = (rates.survival * rates.detection).ravel()[cells] / np.maximum(returns, 1e-12)
    trials, successes, chance = (
        np.concatenate(pair)
        for pair in ((released, returned), (returned, fates[:, 1]), (returns, at_once))
    )
    variance = trials * chance * (1 - chance)
    return float(np.sum((successes - trials * chance) ** 2 / np.maximum(variance, _LEAST_VARIANCE)))
