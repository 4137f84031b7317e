"""Two-way tables: association within years, and fitting a table to given margins."""

import numpy as np

from neflow.core.arrays import Floats

# Keeps every cell open, so that any margins can be met.
LEAST_SHARE_OF_EXPECTED = 0.01
RAKING_ROUNDS = 500
RAKING_TOLERANCE = 1e-9


def ratio(numerator: Floats, denominator: Floats, otherwise: Floats | float = 0.0) -> Floats:
    defined = denominator > 0
    return np.where(defined, numerator / np.where(defined, denominator, 1), otherwise)


def odds_table(counts: Floats, squared_weights: Floats, membership: Floats) -> Floats:
    """Each group's joint shares over the product of its margins, with year effects taken out.

    `counts` is (replicates, strata, rows, columns), a stratum being one class in one year, and
    `membership` is (groups, strata). A good year lifts everyone, which is not an association
    within animals, so only departures from independence within a stratum are counted. Where
    there are no data the answer is 1: no association.
    """
    total = counts.sum(axis=(-2, -1))
    expected = ratio(_product_of_margins(counts), total[..., None, None])
    freedom = (total - ratio(squared_weights, total)) @ membership.T
    excess = np.einsum("gs,rsjk->rgjk", membership, counts - expected, optimize=True)
    pooled = np.einsum("gs,rsjk->rgjk", membership, counts, optimize=True)
    independent = _product_of_margins(ratio(pooled, pooled.sum(axis=(-2, -1), keepdims=True)))
    covariance = ratio(excess, np.where(freedom > 1e-9, freedom, 0)[..., None, None])
    return np.maximum(1 + ratio(covariance, independent), LEAST_SHARE_OF_EXPECTED)


def _product_of_margins(table: Floats) -> Floats:
    return table.sum(axis=-1, keepdims=True) * table.sum(axis=-2, keepdims=True)


def conditional_shares(odds: Floats, rows: Floats, columns: Floats) -> Floats:
    """P(column | row) in the table that has the odds ratios of `odds` and the given margins.

    By iterative proportional fitting (Deming and Stephan 1940). Each margin sums to 1, or the
    rows' to 0 if nobody is there.
    """
    columns, rows = columns[..., None, :], rows[..., :, None]
    table = odds * columns
    for _ in range(RAKING_ROUNDS):
        table = table / table.sum(axis=-1, keepdims=True)
        correction = ratio(columns, (rows * table).sum(axis=-2, keepdims=True), otherwise=1.0)
        if np.abs(correction - 1).max() < RAKING_TOLERANCE:
            break
        table = table * correction
    return table / table.sum(axis=-1, keepdims=True)
