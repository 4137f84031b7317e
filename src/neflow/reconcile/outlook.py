"""What each estimate implies: the chance of being under a threshold, and diversity to come."""

import math
from collections.abc import Iterator, Sequence

import pandas as pd

from neflow.core.output import Caveat
from neflow.reconcile.result import THRESHOLDS
from neflow.reconcile.row import Row

HORIZONS = (10, 50, 100)


def threshold_table(rows: Sequence[Row], best: str | None) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (row.method, threshold, row.probability_below(threshold), row.method == best)
            for row in rows
            if row.has_ne
            for threshold in THRESHOLDS
        ],
        columns=["method", "threshold", "probability", "best"],
    )


def threshold_caveats(rows: Sequence[Row]) -> Iterator[Caveat]:
    if lacking := [row.method for row in rows if row.has_ne and not row.inverse_ne.has_interval]:
        yield Caveat(
            "no_threshold_probability",
            f"An estimate with no interval ({', '.join(lacking)}) gives no probability of being "
            "below a threshold.",
            "note",
        )
    for row in rows:
        if row.posterior is None:
            continue
        if beyond := [f"{ne:,}" for ne in THRESHOLDS if math.isnan(row.probability_below(ne))]:
            prior = row.posterior.prior
            yield Caveat(
                "threshold_outside_prior",
                f"The ABC assumes that Ne is between {prior.lower:g} and {prior.upper:g}, so it "
                f"gives no probability of being below {' or '.join(beyond)}.",
                "note",
            )


def heterozygosity_table(
    rows: Sequence[Row], best: str | None, generation_time: float
) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (
                row.method,
                years,
                *(remaining(ne, years / generation_time) for ne in row.inverse_ne.sizes),
                row.method == best,
            )
            for row in rows
            if row.has_ne and not math.isnan(generation_time)
            for years in HORIZONS
        ],
        columns=["method", "years", "remaining", "lower", "upper", "best"],
    )


def remaining(ne: float, generations: float) -> float:
    """The share of today's heterozygosity left, if the population stays closed and as it is."""
    if math.isnan(ne):
        return math.nan
    return (1 - 0.5 / ne) ** generations if ne > 0.5 else 0.0
