"""The sex ratio of the young, and the likely sex of animals that were never sexed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import betaincinv, chdtrc

from neflow.core.arrays import Texts
from neflow.core.records import FEMALE, MALE, UNKNOWN

SIGNIFICANCE = 0.01
# With more unsexed than this, a skew may only show which sex is the easier to tell.
_MOST_UNSEXED = 0.1
_UNSEXED_LIMITS = (0.05, 0.95)


@dataclass(frozen=True)
class SexCount:
    females: int
    males: int
    unsexed: int = 0

    @classmethod
    def of(cls, sexes: Texts) -> "SexCount":
        return cls(*(int(np.sum(sexes == sex)) for sex in (FEMALE, MALE, UNKNOWN)))

    @property
    def sexed(self) -> int:
        return self.females + self.males

    @property
    def female_share(self) -> float:
        return self.females / self.sexed if self.sexed else np.nan

    @property
    def chi_squared(self) -> float:
        """Against equal numbers, on one degree of freedom."""
        return (self.females - self.males) ** 2 / self.sexed if self.sexed else np.nan

    @property
    def p(self) -> float:
        return float(chdtrc(1, self.chi_squared))

    @property
    def limits(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% limits for the female share."""
        lower = betaincinv(self.females, self.males + 1, 0.025) if self.females else 0.0
        upper = betaincinv(self.females + 1, self.males, 0.975) if self.males else 1.0
        return float(lower), float(upper)

    @property
    def is_skewed(self) -> bool:
        """Unequal beyond chance, with too few unsexed animals to explain it."""
        few_unsexed = self.unsexed <= _MOST_UNSEXED * (self.sexed + self.unsexed)
        return few_unsexed and self.p < SIGNIFICANCE and min(self.females, self.males) > 0


def count_nestlings(nests: pd.DataFrame | None, marked_young: Texts) -> SexCount:
    """From the nests' own counts if they have any, or else from the animals marked as young."""
    if nests is not None and "daughters" in nests:
        sexed = nests.dropna(subset=["daughters", "sons"])
        females, males = int(sexed["daughters"].sum()), int(sexed["sons"].sum())
        if females + males:
            return SexCount(
                females, males, max(int(nests["fledglings"].sum()) - females - males, 0)
            )
    return SexCount.of(marked_young)


def female_share_of_unsexed(recruits: SexCount, daughter_share: float) -> float:
    """That of the sexed recruits, unless those depart from the sex ratio by more than chance.

    Then one sex must be sexed less often, as it dies sooner or breeds less, and the unsexed make up
    the difference.
    """
    if not recruits.sexed or not recruits.unsexed:
        return daughter_share
    surplus = recruits.females - daughter_share * recruits.sexed
    chi_squared = surplus**2 / (recruits.sexed * daughter_share * (1 - daughter_share))
    if chdtrc(1, chi_squared) >= SIGNIFICANCE:
        return recruits.female_share
    return float(np.clip(daughter_share - surplus / recruits.unsexed, *_UNSEXED_LIMITS))
