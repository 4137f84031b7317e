"""Kaplan-Meier curves that allow for animals entering at any age."""

import numpy as np
import pandas as pd
from scipy.special import ndtri
from statsmodels.duration.survfunc import SurvfuncRight

from neflow.core.records import FEMALE, MALE


def survival_curves(rows: pd.DataFrame, by_sex: bool) -> list[pd.DataFrame]:
    known = rows[rows["known_age"]]
    groups = {"all": known, "unknown_age": rows[~rows["known_age"]]}
    if by_sex:
        groups |= {sex: known[known["sex"] == sex] for sex in (FEMALE, MALE)}
    return [kaplan_meier(part).assign(group=name) for name, part in groups.items() if len(part)]


def kaplan_meier(rows: pd.DataFrame) -> pd.DataFrame:
    """The share alive at each `time`, starting from 1, with Greenwood's log-log interval."""
    stop = rows["time"] + 1
    curve = rows.groupby(stop)["died"].agg(at_risk="size", deaths="sum")
    start = pd.DataFrame({"at_risk": curve["at_risk"].iloc[0], "deaths": 0}, [stop.min() - 1])
    curve = pd.concat([start, curve]).rename_axis("time").reset_index()

    fitted = SurvfuncRight(stop.to_numpy(), rows["died"].to_numpy(float), rows["time"].to_numpy())
    step = np.searchsorted(fitted.surv_times, curve["time"], side="right")
    survival = np.append(1.0, fitted.surv_prob)[step]
    error = np.append(0.0, fitted.surv_prob_se)[step]
    inside = (survival > 0) & (survival < 1)
    power = np.ones(len(curve))
    log_log_error = error[inside] / -(survival[inside] * np.log(survival[inside]))
    power[inside] = np.exp(ndtri(0.975) * log_log_error)
    return curve.assign(survival=survival, lower=survival**power, upper=survival ** (1 / power))
