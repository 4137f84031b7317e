"""The mixed-model equations, solved block by block so that no large matrix is dense.

Effects are held in units of their standard deviation, so a variance of zero is no special case.
The unknowns are ordered as they are eliminated:

1. an effect with one level per row, whose block is diagonal;
2. the largest other effect, whose block is diagonal or as sparse as its precision;
3. the remaining small effects and the fixed coefficients, which are dense.
"""

from collections.abc import Mapping

import numpy as np
from scipy import linalg, sparse

from neflow.core.arrays import Floats
from neflow.mixed.model import (
    Curvature,
    MixedModel,
    RandomEffect,
    log_determinant,
    symmetric_factor,
)


class Layout:
    """Which block each effect belongs to, and where its values lie among the unknowns."""

    def __init__(self, model: MixedModel) -> None:
        rows, self.fixed_count = model.fixed.shape
        effects = sorted(model.effects, key=lambda e: (e.precision is None, -e.count))
        if sum(effect.precision is not None for effect in effects) > 1:
            raise ValueError("Only one effect may have a precision matrix")
        self.row_effect = next(
            (e for e in effects if e.precision is None and _is_one_per_row(e, rows)), None
        )
        others = [effect for effect in effects if effect is not self.row_effect]
        self.large_effect = others[0] if others else None
        self.small_effects = others[1:]
        self.effects = ([self.row_effect] if self.row_effect else []) + others
        ends = np.cumsum([0, *(effect.count for effect in self.effects)])
        self.places = {e.name: slice(ends[i], ends[i + 1]) for i, e in enumerate(self.effects)}
        self.random_count = int(ends[-1])
        self.size = self.random_count + self.fixed_count
        self.fixed = model.fixed

    def predictor(self, unknowns: Floats, scales: Mapping[str, float]) -> Floats:
        total = self.fixed @ unknowns[self.random_count :]
        for effect in self.effects:
            total += scales[effect.name] * unknowns[self.places[effect.name]][effect.levels]
        return total

    def gather(self, by_row: Floats, scales: Mapping[str, float]) -> Floats:
        """The transpose of `predictor`."""
        random = [scales[e.name] * np.bincount(e.levels, by_row, e.count) for e in self.effects]
        return np.concatenate([*random, by_row @ self.fixed])

    def shrinkage(self, unknowns: Floats) -> Floats:
        """The prior precision times the unknowns."""
        pull = unknowns.copy()
        pull[self.random_count :] = 0
        large = self.large_effect
        if large is not None and large.precision is not None:
            pull[self.places[large.name]] = large.precision @ unknowns[self.places[large.name]]
        return pull

    def dense_design(self, scales: Mapping[str, float]) -> Floats:
        small = [scales[e.name] * np.eye(e.count)[e.levels] for e in self.small_effects]
        return np.hstack([*small, self.fixed])


def _is_one_per_row(effect: RandomEffect, rows: int) -> bool:
    return effect.count == rows and np.array_equal(effect.levels, np.arange(rows))


class _LargeBlock:
    """The block of the largest effect; empty if the model has none."""

    def __init__(self, effect: RandomEffect | None, scale: float, weights: Floats) -> None:
        self._effect, self._scale = effect, scale
        self.count = effect.count if effect else 0
        self._diagonal = self.gather(scale * weights)
        self._factor = None
        if effect is None or effect.precision is None:
            self._diagonal += 1
            self.log_determinant = float(np.log(self._diagonal).sum())
        else:
            block = effect.precision + sparse.diags_array(self._diagonal)
            self._factor = symmetric_factor(sparse.csc_array(block))
            self.log_determinant = log_determinant(self._factor) - effect.precision_log_determinant

    def gather(self, by_row: Floats) -> Floats:
        if self._effect is None:
            return np.zeros(0)
        return self._scale * np.bincount(self._effect.levels, by_row, self.count)

    def gather_columns(self, by_row: Floats | sparse.csr_array) -> Floats:
        rows, columns = by_row.shape
        if self._effect is None or columns == 0:
            return np.zeros((self.count, columns))
        design = sparse.csc_array(
            (np.full(rows, self._scale), self._effect.levels, np.arange(rows + 1)),
            shape=(self.count, rows),
        )
        sums = design @ by_row
        return sums if isinstance(sums, np.ndarray) else sums.toarray()

    def spread(self, values: Floats) -> Floats | float:
        return self._scale * values[self._effect.levels] if self._effect else 0.0

    def solve(self, right: Floats) -> Floats:
        if self._factor is None or right.size == 0:
            return (right.T / self._diagonal).T
        return self._factor.solve(right)


class Equations:
    """A factorisation of minus the Hessian of the penalised log-likelihood.

    Raises LinAlgError if the fixed coefficients cannot be told apart.
    """

    def __init__(self, layout: Layout, scales: Mapping[str, float], curvature: Curvature) -> None:
        weights = self._weights = curvature.diagonal
        self._row_scale: float | None = None
        row_log_determinant = 0.0
        if layout.row_effect is not None:
            if curvature.low_rank is not None:
                raise ValueError("An effect per row needs a likelihood of independent rows")
            self._row_scale = scales[layout.row_effect.name]
            self._row_block = 1 + self._row_scale**2 * weights
            row_log_determinant = float(np.log(self._row_block).sum())
            weights = weights / self._row_block

        large = layout.large_effect
        self._large = _LargeBlock(large, scales[large.name] if large else 0.0, weights)
        self._design = layout.dense_design(scales)
        weighted = self._design * weights[:, None]
        corner = self._design.T @ weighted
        small = np.arange(len(corner) - layout.fixed_count)
        corner[small, small] += 1
        border = self._large.gather_columns(weighted)

        # H - UU' is the Schur complement of I in [[I, U'], [U, H]], and has its determinant.
        # So the low-rank part only widens the dense border.
        self._rank = 0
        if curvature.low_rank is not None:
            self._rank = curvature.low_rank.shape[1]
            cross = curvature.low_rank.T @ self._design
            corner = np.block([[np.eye(self._rank), cross], [cross.T, corner]])
            border = np.hstack([self._large.gather_columns(curvature.low_rank), border])
        self._solved_border = self._large.solve(border)
        self._cholesky = np.linalg.cholesky(corner - border.T @ self._solved_border)

        self._first_fixed = len(corner) - layout.fixed_count
        self.random_log_determinant = (
            row_log_determinant
            + self._large.log_determinant
            + 2 * float(np.log(self._cholesky.diagonal()[: self._first_fixed]).sum())
        )

    def solve(self, right: Floats) -> Floats:
        if self._row_scale is None:
            return np.concatenate(self._solve_without_rows(right))
        by_row, rest = right[: len(self._weights)], right[len(self._weights) :]
        coupling = self._row_scale * self._weights
        carried = coupling * by_row / self._row_block
        large, dense = self._solve_without_rows(
            rest - np.concatenate([self._large.gather(carried), carried @ self._design])
        )
        shift = self._large.spread(large) + self._design @ dense
        return np.concatenate([(by_row - coupling * shift) / self._row_block, large, dense])

    def fixed_covariance(self) -> Floats:
        block = self._cholesky[self._first_fixed :, self._first_fixed :]
        return np.linalg.inv(block @ block.T)

    def _solve_without_rows(self, right: Floats) -> tuple[Floats, Floats]:
        large, dense = right[: self._large.count], right[self._large.count :]
        if len(self._cholesky) == 0:
            return self._large.solve(large), dense
        reduced = np.concatenate([np.zeros(self._rank), dense]) - large @ self._solved_border
        dense = linalg.cho_solve((self._cholesky.T, False), reduced, check_finite=False)
        return self._large.solve(large) - self._solved_border @ dense, dense[self._rank :]
