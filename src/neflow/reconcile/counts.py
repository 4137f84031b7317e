"""The N that matches an estimate's years."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.reconcile.evidence import Evidence

Years = tuple[int, int]

DEFINITIONS = {
    "total": "all aged 1+, census",
    "adults": "adults, census",
    "breeders": "breeders, census",
}


@dataclass(frozen=True)
class Count:
    n: float = math.nan
    definition: str = ""
    years: Years | None = None
    outside: float = 0.0  # the share of the years that lie before the first count or after the last


@dataclass(frozen=True)
class Counts:
    """Positive numbers by year, under each definition that has any."""

    series: dict[str, pd.Series]
    total_definition: str = DEFINITIONS["total"]  # says so when the total is an estimate

    @property
    def last_year(self) -> int | None:
        return max((int(series.index.max()) for series in self.series.values()), default=None)

    def common(self, years: Years | None) -> Count:
        """Under one definition for all of a population's estimates: the broadest there is."""
        return self._over(next(iter(self.series)), years) if self.series else Count()

    def adults(self, years: Years | None) -> Count:
        """The usual N for a genetic estimate, unless only another count reaches these years."""
        names = [name for name in ("adults", "total", "breeders") if name in self.series]
        counts = [self._over(name, years) for name in names]
        return min(counts, key=lambda count: count.outside == 1, default=Count())

    def describe(self, name: str) -> str:
        return self.total_definition if name == "total" else DEFINITIONS[name]

    def _over(self, name: str, years: Years | None) -> Count:
        """The harmonic mean, which is what drift feels. With no years, the last count."""
        series = self.series[name]
        counted = series.index.to_numpy(dtype=float)
        wanted = counted[-1:] if years is None else np.arange(years[0], years[1] + 1)
        # Steady growth between counts; the nearest count beyond them.
        logs = np.interp(wanted, counted, np.log(series.to_numpy(dtype=float)))
        outside = np.mean((wanted < counted[0]) | (wanted > counted[-1]))
        span = int(wanted[0]), int(wanted[-1])
        return Count(float(1 / np.exp(-logs).mean()), self.describe(name), span, float(outside))


def gather_counts(evidence: Evidence) -> Counts:
    sizes, census = evidence.sizes, evidence.census
    if sizes is not None and sizes.n_source != "none":
        return Counts(_by_definition(sizes.yearly), sizes.n_definition)
    if census is not None:
        return Counts(_by_definition(census.assign(breeders=2 * census["breeding_pairs"])))
    return Counts({}, "all aged 1+")


def _by_definition(yearly: pd.DataFrame) -> dict[str, pd.Series]:
    numbers = yearly.set_index("year").sort_index()[list(DEFINITIONS)].astype(float)
    series = {name: numbers.loc[numbers[name] > 0, name] for name in DEFINITIONS}
    return {name: values for name, values in series.items() if len(values)}
