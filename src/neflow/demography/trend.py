"""Set λ from the matrix against the trend in numbers."""

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from neflow.core.output import Caveat
from neflow.demography.result import DemographyResult

_LEAST_COUNTS = 3
# A smaller gap in yearly growth hardly moves Ne/N, however sure it is.
_LEAST_GAP = 0.02


def census_trend(
    yearly: pd.DataFrame, demography: DemographyResult
) -> tuple[tuple[float, float, float], list[Caveat]]:
    """Yearly growth of the counts inside the study, by regression on the log scale, with limits."""
    if demography.years is not None:
        yearly = yearly[yearly["year"].between(demography.years[0], demography.years[1] + 1)]
    if len(yearly) < _LEAST_COUNTS:
        message = (
            f"λ was not checked against the census, which needs {_LEAST_COUNTS} counts from the "
            "years of the rates."
        )
        return (np.nan, np.nan, np.nan), [Caveat("trend_not_checked", message, "note")]
    year, size = yearly["year"].to_numpy(float), np.log(yearly["total"].to_numpy(float))
    year, size = year - year.mean(), size - size.mean()
    slope, freedom = year @ size / (year @ year), len(year) - 2
    error = np.sqrt(np.sum((size - slope * year) ** 2) / freedom / (year @ year))
    margin = error * stdtrit(freedom, 0.975)
    trend, lower, upper = (float(np.exp(slope + side * margin)) for side in (0, -1, 1))

    growth = demography.unscaled_growth_rate
    gap = np.log(growth.estimate) - slope
    own_margin = np.nan_to_num(np.log(growth.upper / growth.lower) / 2)
    if abs(gap) <= max(np.hypot(margin, own_margin), _LEAST_GAP):
        return (trend, lower, upper), []
    cause = (
        "Emigration, immigrants that fill the gap, or unrecorded young would each do that."
        if gap < 0
        else "Immigrants counted as local recruits, or records that favour breeders, would do that."
    )
    scaled = demography.growth_rate.estimate != growth.estimate
    message = (
        f"The vital rates give λ = {growth.estimate:.3f}, but numbers changed by {trend:.3f} a "
        f"year ({lower:.3f}-{upper:.3f}). {cause}"
    )
    if not scaled:
        message += " If numbers are steady, demography.scale_to_stable scales fecundity to λ = 1."
    mended = scaled and abs(slope) <= max(margin, _LEAST_GAP)
    caveat = Caveat("lambda_disagrees_with_census", message, "note" if mended else "warning")
    return (trend, lower, upper), [caveat]
