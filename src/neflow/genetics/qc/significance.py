"""Permutation p-values, and corrections for many tests.

The corrections are written out because importing statsmodels takes longer than all the tests.
"""

from collections.abc import Callable

import numpy as np

from neflow.core.arrays import Floats, Ints

TIE = 1e-7  # log statistics this close differ only by rounding
_FIRST_BATCH = 200
_CELLS_AT_ONCE = 2_000_000


def permutation_p(
    statistic: Callable[[Ints], Floats],
    values: Ints,
    rng: np.random.Generator,
    enough: int,
    limit: int,
) -> float:
    """The chance that shuffled `values` give at least their own statistic, which takes rows.

    Shuffling ends at `limit`, or once `enough` shuffles have done so: large p-values are cheap,
    and small ones precise.
    """
    observed = statistic(values[None])[0]
    done = extreme = 0
    while done < limit:
        batch = min(max(_FIRST_BATCH, done), limit - done, max(_CELLS_AT_ONCE // len(values), 1))
        shuffled = rng.permuted(np.broadcast_to(values, (batch, len(values))), axis=1)
        running = extreme + np.cumsum(statistic(shuffled) >= observed - TIE)
        if running[-1] >= enough:
            return enough / (done + int(np.searchsorted(running, enough)) + 1)
        done, extreme = done + batch, int(running[-1])
    return (extreme + 1) / (done + 1)


def sum_over_cells(cells: Ints, by_count: Floats) -> Floats:
    """For each row of cell numbers, the sum of `by_count[n]` over cells that it holds n times."""
    ordered = np.sort(cells, axis=1)
    starts = np.ones(ordered.shape, dtype=bool)
    starts[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    places = np.flatnonzero(starts)
    counts = np.diff(places, append=starts.size)
    return np.bincount(places // cells.shape[1], by_count[counts], len(cells)).astype(float)


def holm(p_values: Floats) -> Floats:
    """Family-wise adjusted p-values. NaN is not a test, and stays NaN."""
    order = _tests_in_order(p_values)
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)


def benjamini_hochberg(p_values: Floats) -> Floats:
    """P-values adjusted for the rate of false discoveries."""
    order = _tests_in_order(p_values)[::-1]
    adjusted = np.full(len(p_values), np.nan)
    scaled = p_values[order] * len(order) / np.arange(len(order), 0, -1)
    adjusted[order] = np.minimum.accumulate(scaled)
    return adjusted


def _tests_in_order(p_values: Floats) -> Ints:
    return np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
