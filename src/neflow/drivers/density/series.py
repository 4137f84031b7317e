"""The yearly population sizes that stand for density."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from neflow.core.arrays import Floats, Ints
from neflow.core.errors import AnalysisError
from neflow.demography.result import SizesResult
from neflow.survival.result import SurvivalResult

FEWEST_YEARS = 8
# A better kind of count is preferred if it covers this share of the years that any kind does.
_ENOUGH_COVER = 0.75
_EVERYONE = "animals aged one or more"
_FROM_SIGHTINGS = f"{_EVERYONE}, estimated from the sightings"


@dataclass(frozen=True)
class SizeSeries:
    """The years that have rates, a count, and a count in the next year."""

    years: Ints
    size: Floats
    growth: Floats  # log(next year's size / size)
    counted: str  # who the sizes count, in words
    years_left_out: Ints  # they have rates, but lack one of the two counts

    @property
    def mean_size(self) -> float:
        return float(self.size.mean())

    @property
    def mean_growth(self) -> float:
        return float(self.growth.mean())

    @property
    def counts_yearlings(self) -> bool:
        return self.counted.startswith(_EVERYONE)

    def deviation(self, sizes: ArrayLike) -> Floats:
        return np.asarray(sizes) / self.mean_size - 1

    def covariates(self, years: Ints) -> Floats:
        """(rows, 2): size as a proportional deviation from its mean, and centred growth."""
        places = np.searchsorted(self.years, years)
        return np.column_stack([self.deviation(self.size), self.growth - self.mean_growth])[places]

    def grid(self) -> Floats:
        """Sizes at which to draw a fitted curve."""
        return np.linspace(self.size.min(), self.size.max(), 21)


def yearly_counts(sizes: SizesResult, survival: SurvivalResult | None) -> dict[str, pd.Series]:
    """Each kind of count by year, the best kind first, under a description of who it counts."""
    yearly = sizes.yearly.set_index("year")
    estimated = yearly.loc[yearly["source"] == "sightings", "total"]
    if estimated.empty and survival is not None:
        estimated = survival.alive.set_index("year")["alive"]
    return {
        f"{_EVERYONE} in the census": yearly.loc[yearly["source"] == "census", "total"],
        _FROM_SIGHTINGS: estimated,
        "adults in the census": yearly["adults"],
        "breeders in the census": yearly["breeders"],
    }


def size_series(counts: Mapping[str, pd.Series], years: Ints) -> SizeSeries:
    """Takes one kind of count: a change of kind would pass for a change in size."""
    years = np.unique(years)
    candidates = [_series(sizes, years, counted) for counted, sizes in counts.items()]
    usable = max((len(series.years) for series in candidates), default=0)
    if usable < FEWEST_YEARS:
        raise AnalysisError(
            f"Only {usable} years have vital rates and a population size in both that year "
            f"and the next, and an effect of density needs at least {FEWEST_YEARS}",
            "Add years of records or of census counts.",
        )
    enough = max(_ENOUGH_COVER * usable, FEWEST_YEARS)
    series = next(series for series in candidates if len(series.years) >= enough)
    if np.linalg.matrix_rank(series.covariates(series.years), tol=1e-9) < 2:
        raise AnalysisError(
            "The population size, or its growth, is the same in every year, so density has no "
            "effect that could be measured",
            "Give a census with each year's own count.",
        )
    return series


def sampling_share(series: SizeSeries, survival: SurvivalResult | None) -> float:
    """The share of the variance between years that missed sightings alone would give.

    It is 0 for a census, whose errors are not known.
    """
    if survival is None or series.counted != _FROM_SIGHTINGS:
        return 0.0
    detection = survival.alive.set_index("year")["detection"][series.years].to_numpy()
    return min(
        float(np.mean(series.size * (1 - detection) / detection) / series.size.var(ddof=1)), 1
    )


def _series(sizes: pd.Series, years: Ints, counted: str) -> SizeSeries:
    now, later = (sizes.reindex(years + lag).to_numpy(float, na_value=np.nan) for lag in (0, 1))
    known = (now > 0) & (later > 0)
    growth = np.log(later[known] / now[known])
    return SizeSeries(years[known], now[known], growth, counted, years[~known])
