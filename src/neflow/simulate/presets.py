"""Four life histories, from the shortest-lived to the most skewed. Each is close to steady."""

from collections.abc import Sequence

import numpy as np

from neflow.core.arrays import Floats
from neflow.demography.rates import Classes
from neflow.simulate.life_history import LifeHistory


def _by_sex(females: Sequence[float], males: Sequence[float] | None = None) -> Floats:
    return np.array([*females, *(females if males is None else males)], dtype=float)


IDEAL = LifeHistory(
    classes=Classes(1, 1),
    survival=_by_sex([0]),
    breeding=_by_sex([1]),
    brood=_by_sex([2]),
    overdispersion=_by_sex([0]),
    survival_slope=_by_sex([0]),
)

SONGBIRD = LifeHistory(
    classes=Classes(2, 2),
    survival=_by_sex([0.5, 0.55]),
    breeding=_by_sex([0.85, 1]),
    brood=_by_sex([3.6, 4.4]),
    overdispersion=_by_sex([0.3, 0.3]),
    survival_slope=_by_sex([0.02, 0.02]),
    first_year_survival=0.25,
)

# Survival and breeding are rounded from Trask et al. (2017), Table S2. First-year survival is
# raised from 0.25, at which the population declines.
CHOUGH = LifeHistory(
    classes=Classes(5, 5),
    survival=_by_sex([0.75, 0.8, 0.8, 0.8, 0.8]),
    breeding=_by_sex([0, 0.36, 0.65, 1, 1], [0, 0.2, 0.62, 1, 1]),
    brood=_by_sex([0, 2, 2, 2, 2]),
    overdispersion=_by_sex([0, 0.2, 0.2, 0.2, 0.2]),
    survival_slope=_by_sex([0, 0, 0, 0, 0]),
    first_year_survival=0.34,
    monogamy=True,
)

# Hinds bear at most one calf in an ordinary year; a few old stags sire most of them.
UNGULATE = LifeHistory(
    classes=Classes(3, 5),
    survival=_by_sex([0.88, 0.9, 0.87], [0.8, 0.82, 0.8, 0.75, 0.6]),
    breeding=_by_sex([0, 0.5, 0.9], [0, 1, 1, 1, 1]),
    brood=_by_sex([0, 0.8, 0.8], [0, 0.1, 0.5, 1.5, 3]),
    overdispersion=_by_sex([0, -1, -1], [0, 1.5, 1.5, 1.5, 1.5]),
    survival_slope=_by_sex([0, 0, 0], [0, 0, 0, 0, 0]),
    first_year_survival=0.42,
)

LIFE_HISTORIES = {"ideal": IDEAL, "songbird": SONGBIRD, "chough": CHOUGH, "ungulate": UNGULATE}
