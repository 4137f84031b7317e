"""Maximum likelihood for a mixed model, with the effects integrated out by Laplace's method."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.mixed.equations import Equations, Layout
from neflow.mixed.model import MixedModel

# On a log or log-hazard scale, this is already a standard deviation of about 90-fold.
LARGEST_VARIANCE = 20.0

_START_VARIANCE = 0.1
# The search is over log(1 + variance / _KNEE): well scaled, yet able to reach zero exactly.
_KNEE = 0.02
_DIFFERENCE_STEP = 1e-4
_INTERCEPT_UNIT = 0.25
_MODE_TOLERANCE = 1e-13  # twice the log-likelihood still to be gained
_MODE_STEPS = 200


@dataclass(frozen=True)
class Fit:
    log_likelihood: float
    variances: dict[str, float]
    intercept: float  # the marginal intercept; 0 if the model has none
    fixed: Floats
    fixed_covariance: Floats  # given the variances
    modes: dict[str, Floats]  # by level
    predictor: Floats  # by row, with the offset and the effects


class Laplace:
    """Fits one model. Each evaluation starts from the last, so nearby ones are cheap."""

    def __init__(self, model: MixedModel) -> None:
        self.model = model
        self._layout = Layout(model)
        self._unknowns: Floats = np.zeros(self._layout.size)
        self._equations: Equations | None = None

    def at(self, variances: Mapping[str, float], intercept: float = 0.0) -> Fit:
        """The fit with every variance given."""
        layout = self._layout
        log_likelihood, predictor, equations = self._evaluate(variances, intercept)
        return Fit(
            log_likelihood=log_likelihood,
            variances=dict(variances),
            intercept=intercept,
            fixed=self._unknowns[layout.random_count :],
            fixed_covariance=equations.fixed_covariance(),
            modes={
                name: np.sqrt(variances[name]) * self._unknowns[place]
                for name, place in layout.places.items()
            },
            predictor=predictor,
        )

    def fit(self, held: Mapping[str, float] | None = None, start: Fit | None = None) -> Fit:
        """Maximise over the variances that are not `held`."""
        held = dict(held or {})
        free = [effect.name for effect in self.model.effects if effect.name not in held]
        known = start.variances if start else {}
        point = [np.log1p(known.get(name, _START_VARIANCE) / _KNEE) for name in free]
        bounds: list[tuple[float | None, None]] = [(0.0, None)] * len(free)
        if self.model.marginal_intercept:
            point.append((start.intercept if start else 0.0) / _INTERCEPT_UNIT)
            bounds.append((None, None))
        ceiling = np.log1p(LARGEST_VARIANCE / _KNEE)

        def unpack(point: Floats) -> tuple[dict[str, float], float]:
            variances = _KNEE * np.expm1(np.clip(point[: len(free)], 0, ceiling))
            intercept = _INTERCEPT_UNIT * point[-1] if self.model.marginal_intercept else 0.0
            return held | dict(zip(free, variances.tolist(), strict=True)), float(intercept)

        def loss_and_gradient(point: Floats) -> tuple[float, Floats]:
            points = [point, *(point + _DIFFERENCE_STEP * np.eye(len(point)))]
            losses = np.array([-self._evaluate(*unpack(nearby))[0] for nearby in points])
            return losses[0], (losses[1:] - losses[0]) / _DIFFERENCE_STEP

        if not point:
            return self.at(held)
        best = minimize(
            loss_and_gradient,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"gtol": 0.005, "ftol": 1e-9, "maxls": 10, "maxiter": 100},
        )
        # The line search may stall on rounding at the very top; only a real slope is a failure.
        slope = np.where((best.x <= 0) & (best.jac > 0), 0, best.jac)
        if not best.success and np.abs(slope).max() > 0.5:
            raise _failure()
        return self.at(*unpack(best.x))

    def _evaluate(
        self, variances: Mapping[str, float], intercept: float
    ) -> tuple[float, Floats, Equations]:
        scales = {name: variance**0.5 for name, variance in variances.items()}
        try:
            with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
                peak, predictor = self._climb(scales, self.model.offset + intercept)
            self._equations = self._factorise(scales, predictor)
        except np.linalg.LinAlgError:
            raise _failure() from None
        return peak - self._equations.random_log_determinant / 2, predictor, self._equations

    def _factorise(self, scales: Mapping[str, float], predictor: Floats) -> Equations:
        return Equations(self._layout, scales, self.model.likelihood.curvature(predictor))

    def _climb(self, scales: Mapping[str, float], offset: Floats | float) -> tuple[float, Floats]:
        """Newton's method, keeping an old factorisation for as long as it converges fast."""
        layout = self._layout

        def penalised(unknowns: Floats) -> tuple[float, Floats, Floats]:
            predictor = offset + layout.predictor(unknowns, scales)
            value, score = self.model.likelihood.value_and_score(predictor)
            pull = layout.shrinkage(unknowns)
            return (
                value - float(unknowns @ pull) / 2,
                layout.gather(score, scales) - pull,
                predictor,
            )

        value, gradient, predictor = penalised(self._unknowns)
        equations = self._equations or self._factorise(scales, predictor)
        last_gain = np.inf
        for _ in range(_MODE_STEPS):
            step = equations.solve(gradient)
            gain = float(step @ gradient)
            if gain < _MODE_TOLERANCE:
                return value, predictor
            if not gain < last_gain / 20:
                equations = self._factorise(scales, predictor)
                step = equations.solve(gradient)
            last_gain = gain
            for halvings in range(40):
                trial = self._unknowns + step / 2**halvings
                reached = penalised(trial)
                if np.isfinite(reached[0]) and reached[0] > value - 1e-9:
                    self._unknowns, (value, gradient, predictor) = trial, reached
                    break
        raise _failure()


def _failure() -> AnalysisError:
    return AnalysisError(
        "The mixed model did not converge",
        "Check for covariates that repeat each other, or that predict the outcome perfectly.",
    )
