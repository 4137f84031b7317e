"""How a trait or a genotype enters the model of fitness."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats

FEWEST_PER_GENOTYPE = 10
_MEANS = 101
_SURFACE_VALUES = 21


@dataclass(frozen=True)
class TraitShape:
    """A parabola in the standardised trait. Only its slope changes with density."""

    centre: float
    spread: float
    curved: bool  # a trait with two values has no curvature
    limits: tuple[float, float]

    @classmethod
    def of(cls, values: pd.Series, weights: pd.Series) -> "TraitShape":
        centre = np.average(values, weights=weights)
        spread = np.sqrt(np.average((values - centre) ** 2, weights=weights))
        # A few extreme animals say little about a population of their kind.
        low, high = np.quantile(values, [0.01, 0.99])
        limits = (low, high) if low < high else (values.min(), values.max())
        return cls(float(centre), float(spread), values.nunique() > 2, limits)

    @property
    def units(self) -> dict[str, float]:
        """Each term, and how many of the user's units its column counts as one."""
        return {"trait": self.spread} | ({"trait_squared": self.spread**2} if self.curved else {})

    @property
    def density_terms(self) -> int:
        """How many of the first terms also interact with density."""
        return 1

    def columns(self, values: Floats) -> Floats:
        standard = (values - self.centre) / self.spread
        return np.column_stack([standard, standard**2])[:, : len(self.units)]

    def population_columns(self, means: Floats) -> Floats:
        """The mean columns of a population with this mean trait and the observed variance."""
        return self.columns(means) + np.array([0, 1])[: len(self.units)]

    def surface_values(self) -> Floats:
        return np.linspace(*self.limits, _SURFACE_VALUES)

    def possible_means(self) -> Floats:
        return np.linspace(*self.limits, _MEANS)


@dataclass(frozen=True)
class GenotypeShape:
    """A fitness for each genotype, or for each copy if one genotype is too rare."""

    centre: float  # the allele's frequency
    additive: bool

    @classmethod
    def of(cls, copies: pd.Series, weights: pd.Series, ids: pd.Series) -> "GenotypeShape":
        animals = ids.groupby(copies).nunique().reindex([0.0, 1.0, 2.0], fill_value=0)
        frequency = float(np.average(copies, weights=weights)) / 2
        return cls(frequency, bool(animals.min() < FEWEST_PER_GENOTYPE))

    @property
    def units(self) -> dict[str, float]:
        return dict.fromkeys(["copies"] if self.additive else ["heterozygote", "homozygote"], 1.0)

    @property
    def density_terms(self) -> int:
        return len(self.units)

    def columns(self, copies: Floats) -> Floats:
        if self.additive:
            return copies[:, None]
        return np.column_stack([copies == 1, copies == 2]).astype(float)

    def population_columns(self, frequencies: Floats) -> Floats:
        """The mean columns of a population in Hardy-Weinberg proportions."""
        with_it, without = frequencies, 1 - frequencies
        shares = np.column_stack([without**2, 2 * with_it * without, with_it**2])
        return shares @ self.columns(self.surface_values())

    def surface_values(self) -> Floats:
        return np.arange(3.0)

    def possible_means(self) -> Floats:
        return np.linspace(0, 1, _MEANS)


Shape = TraitShape | GenotypeShape
