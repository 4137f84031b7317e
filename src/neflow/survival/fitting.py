"""Fit one model, count its parameters and find those that the data do not determine."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from neflow.core.arrays import Bools, Floats
from neflow.survival.design import Design, build_design
from neflow.survival.formulas import Model
from neflow.survival.likelihood import (
    Counts,
    Derivatives,
    cell_rates,
    counts_from_m_array,
    expected_counts,
    probability,
)
from neflow.survival.maximise import Maximum, maximise
from neflow.survival.study import Study

# One animal gives information of about 0.1; a ridge or a boundary gives less than 1e-6.
_NO_INFORMATION = 1e-4
_AT_BOUNDARY = 1e-3
# A rate is undetermined if this share of its design row lies in directions with no information.
_UNDETERMINED_SHARE = 1e-3


@dataclass(frozen=True)
class ModelFit:
    """`boundary` and `confounded` follow `design.active_rows()`."""

    design: Design
    counts: Counts
    maximum: Maximum
    covariance: Floats  # not adjusted for over-dispersion
    parameters: int
    releases: int
    boundary: Bools
    confounded: Bools

    @property
    def name(self) -> str:
        return self.design.model.name

    @property
    def neg2_log_likelihood(self) -> float:
        return -2 * self.maximum.log_likelihood

    def interior_start(self) -> Floats:
        """The estimate drawn in from any boundary, where a new search could not move."""
        rows = self.design.active_rows()
        return rows.T @ np.clip(rows @ self.maximum.coefficients, -4, 4)

    def aicc(self, c_hat: float = 1.0) -> float:
        """QAICc when `c_hat` is given. As in MARK, ĉ is not counted as a parameter."""
        spare = self.releases - self.parameters - 1
        if spare <= 0:
            return np.inf
        return self.neg2_log_likelihood / c_hat + 2 * self.parameters * self.releases / spare


def fit_model(model: Model, study: Study) -> ModelFit:
    design = build_design(model, study)
    m_array = design.grid.m_array(study.releases)
    counts = counts_from_m_array(m_array, design.grid)
    maximum = maximise(design, counts, _starting_values(design, counts))

    rows = design.active_rows()
    covariance, flat_directions = invert_information(maximum.information)
    redundant_directions = _redundant_directions(design, released=np.any(m_array, axis=-1))
    undetermined = _depends_on(rows, flat_directions)
    redundant = _depends_on(rows, redundant_directions)
    estimates = probability(rows @ maximum.coefficients)
    boundary = undetermined & ~redundant & (np.minimum(estimates, 1 - estimates) < _AT_BOUNDARY)
    return ModelFit(
        design=design,
        counts=counts,
        maximum=maximum,
        covariance=covariance,
        parameters=rows.shape[1] - redundant_directions.shape[1],
        releases=int(study.releases.count.sum()),
        boundary=boundary,
        confounded=redundant | (undetermined & ~boundary),
    )


def invert_information(information: Floats) -> tuple[Floats, Floats]:
    """The covariance within the directions that hold information, and the other directions."""
    amounts, directions = np.linalg.eigh(information)
    held = amounts > _NO_INFORMATION
    return (directions[:, held] / amounts[held]) @ directions[:, held].T, directions[:, ~held]


def _constant_rates(design: Design, survival: float, detection: float) -> Floats:
    """Coefficients that give every cell the same rates."""
    return np.concatenate(
        [
            rate.matrix[rate.active].sum(axis=0) * logit(value)
            for rate, value in ((design.survival, survival), (design.detection, detection))
        ]
    )


def _starting_values(design: Design, counts: Counts) -> Floats:
    detected, alive = counts.detected.sum(), (counts.detected + counts.missed).sum()
    survival, detection = np.clip([alive / (alive + counts.last.sum()), detected / alive], 0.1, 0.9)
    return _constant_rates(design, survival, detection)


def _redundant_directions(design: Design, released: Bools) -> Floats:
    """Directions that no data from these releases could determine (Catchpole and Morgan 1997).

    The expected information is taken at an arbitrary interior point, not at the estimate: a rate
    estimated at 0 or 1 has no information there, but is still a parameter.
    """
    rows = design.active_rows()
    jitter = np.random.default_rng(0).uniform(-1, 1, len(rows))
    rates = cell_rates(design, _constant_rates(design, 0.85, 0.4) + rows.T @ jitter)
    counts = expected_counts(released.astype(float), rates, design.grid)
    _, information = Derivatives(design).score_and_information(counts, rates)
    amounts, directions = np.linalg.eigh(information)
    return directions[:, amounts < 1e-11 * amounts[-1]]


def _depends_on(rows: Floats, directions: Floats) -> Bools:
    share = ((rows @ directions) ** 2).sum(axis=1) / (rows**2).sum(axis=1)
    return np.asarray(share > _UNDETERMINED_SHARE)
