"""What a mixed model is made of: a likelihood in the linear predictor, and Gaussian effects."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.linalg import splu

from neflow.core.arrays import Floats, Ints


@dataclass(frozen=True)
class Curvature:
    """Minus the Hessian in the linear predictor: diag(diagonal) - low_rank @ low_rank.T."""

    diagonal: Floats
    low_rank: sparse.csr_array | None = None


class Likelihood(Protocol):
    """A concave log-likelihood of the linear predictor, which has one value per row."""

    def value_and_score(self, predictor: Floats) -> tuple[float, Floats]: ...

    def curvature(self, predictor: Floats) -> Curvature: ...


@dataclass(frozen=True)
class RandomEffect:
    """Effects with covariance = variance x inverse(precision); independent if that is None."""

    name: str
    levels: Ints  # each row's level
    count: int
    precision: sparse.csc_array | None = None
    precision_log_determinant: float = 0.0


@dataclass(frozen=True)
class MixedModel:
    """At most one effect may have a precision matrix.

    The coefficients of `fixed` are found with the effects, at their joint mode, as coxme finds
    them. That is biased when each level has only a few counts, so `marginal_intercept` adds an
    intercept that maximises the Laplace likelihood itself, as in lme4.
    """

    likelihood: Likelihood
    fixed: Floats  # (rows, coefficients)
    effects: tuple[RandomEffect, ...] = ()
    offset: Floats | float = 0.0
    marginal_intercept: bool = False


def independent_effect(name: str, labels: ArrayLike) -> RandomEffect:
    """One effect for each distinct label, in sorted order."""
    distinct, levels = np.unique(labels, return_inverse=True)
    return RandomEffect(name, levels, len(distinct))


def correlated_effect(name: str, levels: Ints, precision: sparse.csc_array) -> RandomEffect:
    """The levels are renumbered once, so that every later factorisation stays sparse."""
    factor = symmetric_factor(precision, reorder=True)
    order = np.argsort(factor.perm_c)
    reordered = sparse.csc_array(precision[order][:, order])
    return RandomEffect(name, factor.perm_c[levels], len(order), reordered, log_determinant(factor))


def symmetric_factor(matrix: sparse.csc_array, reorder: bool = False) -> Any:
    """Sparse LU of a positive-definite matrix, which needs no pivoting."""
    return splu(
        matrix,
        permc_spec="MMD_AT_PLUS_A" if reorder else "NATURAL",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )


def log_determinant(factor: Any) -> float:
    return float(np.log(factor.U.diagonal()).sum())
