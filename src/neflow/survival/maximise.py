"""Newton's method, made safe for the ridges and boundaries that these likelihoods have.

General-purpose optimisers crawl or stop early where a logit heads for infinity. Here each
eigen-direction of the information takes its own bounded step, so a flat one holds no other back.
"""

from dataclasses import dataclass

import numpy as np

from neflow.core.arrays import Floats
from neflow.survival.design import Design
from neflow.survival.likelihood import CellRates, Counts, Derivatives, cell_rates, log_likelihood

_MAX_ITERATIONS = 200
_MAX_LOGIT_STEP = 2.0
_MAX_HALVINGS = 25
_LEAST_CURVATURE = 1e-9


@dataclass(frozen=True)
class Tie:
    """A normal prior on some logits: rows @ coefficients ~ N(centre, 1 / precision)."""

    rows: Floats
    centre: Floats
    precision: Floats

    @property
    def information(self) -> Floats:
        return self.rows.T @ (self.precision[:, None] * self.rows)

    def log_density(self, coefficients: Floats) -> float:
        return float(-self.precision @ (self.rows @ coefficients - self.centre) ** 2 / 2)

    def score(self, coefficients: Floats) -> Floats:
        return self.rows.T @ (self.precision * (self.centre - self.rows @ coefficients))


@dataclass(frozen=True)
class Maximum:
    coefficients: Floats
    log_likelihood: float  # with the tie's density, if there is one
    information: Floats  # observed
    converged: bool


def maximise(
    design: Design, counts: Counts, start: Floats, tie: Tie | None = None, tolerance: float = 1e-7
) -> Maximum:
    """Climb until the next step promises less than `tolerance` in log likelihood."""
    derivatives, rows = Derivatives(design), design.active_rows()

    def evaluate(coefficients: Floats) -> tuple[CellRates, float]:
        rates = cell_rates(design, coefficients)
        return rates, log_likelihood(counts, rates) + (tie.log_density(coefficients) if tie else 0)

    coefficients = start
    rates, height = evaluate(coefficients)
    for _ in range(_MAX_ITERATIONS):
        score, information = derivatives.score_and_information(counts, rates)
        if tie:
            score, information = score + tie.score(coefficients), information + tie.information
        step = _bounded_step(score, information, rows)
        promise = float(score @ step)
        if promise < tolerance:
            break
        for _ in range(_MAX_HALVINGS):
            new_rates, new_height = evaluate(coefficients + step)
            if new_height > height:
                break
            step = step / 2
        else:
            break
        coefficients, rates, height = coefficients + step, new_rates, new_height
    return Maximum(coefficients, height, information, converged=promise < max(tolerance, 1e-4))


def _bounded_step(score: Floats, information: Floats, rows: Floats) -> Floats:
    curvature, directions = np.linalg.eigh(information)
    lengths = directions.T @ score / np.maximum(np.abs(curvature), _LEAST_CURVATURE)
    limit = _MAX_LOGIT_STEP / np.abs(rows @ directions).max(axis=0)
    step = directions @ np.clip(lengths, -limit, limit)
    return step / max(1.0, np.abs(rows @ step).max() / (2 * _MAX_LOGIT_STEP))
