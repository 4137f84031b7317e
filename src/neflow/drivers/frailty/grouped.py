"""The full model again, with the exact likelihood of deaths known only to the year.

Efron's rule treats a year's deaths as nearly simultaneous. When most animals die in one year, as
juveniles do, that shrinks every hazard ratio and variance.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from neflow.drivers.frailty.design import Design
from neflow.drivers.frailty.models import estimates_table
from neflow.mixed.grouped import GroupedHazard
from neflow.mixed.laplace import Laplace
from neflow.mixed.model import MixedModel, RandomEffect

# Where a smaller share dies each year, Efron's rule loses little, and this model is the worse:
# Laplace's method then finds large variances in pure noise.
HEAVY_TIES = 0.35


def grouped_estimates(design: Design, frailties: Sequence[RandomEffect]) -> pd.DataFrame:
    risk_set = design.rows.groupby(["known_age", "time"]).ngroup()
    mortality = design.rows["died"].groupby(risk_set).transform("mean")
    # An age at which all die, or none, has an infinite baseline and says nothing of differences.
    kept = mortality.between(0, 1, inclusive="neither").to_numpy()
    covariates = design.columns(list(design.covariates))[kept]
    baseline = pd.get_dummies(risk_set[kept], drop_first=True, dtype=float)
    fixed = np.hstack([covariates.to_numpy(float), baseline.to_numpy(float)])
    laplace = Laplace(
        MixedModel(
            GroupedHazard(design.rows["died"].to_numpy()[kept]),
            # Centred where the information lies, so that the intercept's error leaves them alone.
            fixed - np.average(fixed.T, axis=1, weights=mortality[kept]),
            tuple(replace(effect, levels=effect.levels[kept]) for effect in frailties),
            offset=np.log(-np.log1p(-mortality[kept].to_numpy())),
            marginal_intercept=True,
        )
    )
    return estimates_table(laplace, laplace.fit(), list(covariates))
