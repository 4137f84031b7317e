"""Numbers alive: each animal seen stands for 1/p animals (McDonald and Amstrup 2001)."""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from neflow.survival.fitted import SurvivalFit
from neflow.survival.likelihood import Derivatives

Z_95 = float(ndtri(0.975))


def numbers_alive(fit: SurvivalFit) -> pd.DataFrame:
    """Animals aged one or more, or of unknown age, in each year with fieldwork.

    The first year has no detection of its own, and takes the mean of the other years.
    """
    study, grid = fit.study, fit.design.grid
    sightings = study.sightings.select((study.sightings.age > 0) | study.ages_since_marking)
    occasions, states = len(study.fieldwork), grid.shape[1]
    state = grid.cell(
        np.zeros_like(sightings.age),
        sightings.sex,
        sightings.group,
        # A new capture of unknown age is as likely to be caught as the oldest class.
        np.where(sightings.age == 0, grid.ages, sightings.age - 1),
    )
    seen = np.bincount(sightings.occasion * states + state, sightings.count, occasions * states)
    seen = seen.reshape(occasions, states)

    detection, looked = fit.detection_by_cell(), study.fieldwork[1:]
    slopes = (detection * (1 - detection))[..., None] * Derivatives(fit.design).detection_rows
    between_years = np.var(detection[looked], axis=0)
    detection = np.concatenate([detection[looked].mean(axis=0, keepdims=True), detection])
    slopes = np.concatenate([slopes[looked].mean(axis=0, keepdims=True), slopes])

    counted = study.fieldwork & (seen.sum(axis=1) > 0)
    detection = np.where(counted[:, None], detection, np.nan)
    total_seen, alive = seen.sum(axis=1), (seen / detection).sum(axis=1)
    gradient = np.einsum("ts,tsk->tk", seen / detection**2, slopes)
    covariance = fit.covariance[fit.design.split :, fit.design.split :]
    variance = fit.c_hat * (seen * (1 - detection) / detection**2).sum(axis=1)
    variance += np.einsum("tj,jk,tk->t", gradient, covariance, gradient)
    variance[0] += (seen[0] / detection[0] ** 2 @ np.sqrt(between_years)) ** 2

    # Log-normal in the number not seen, so that the interval never falls below the number seen.
    unseen = np.maximum(alive - total_seen, 1e-9)
    factor = np.exp(Z_95 * np.sqrt(np.log1p(variance / unseen**2)))
    return pd.DataFrame(
        {
            "year": study.years,
            "seen": total_seen.astype(int),
            "detection": total_seen / alive,
            "alive": alive,
            "lower": total_seen + unseen / factor,
            "upper": total_seen + unseen * factor,
        }
    ).round({"detection": 6, "alive": 3, "lower": 3, "upper": 3})
