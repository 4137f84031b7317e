"""A model's survival and detection probabilities, with standard errors and intervals."""

from itertools import pairwise

import numpy as np
import pandas as pd

from neflow.core.records import FEMALE, MALE, UNKNOWN
from neflow.survival.abundance import Z_95
from neflow.survival.design import RateDesign
from neflow.survival.fitting import ModelFit
from neflow.survival.formulas import AGE, GROUP, PERIOD, SEX, YEAR, Formula
from neflow.survival.likelihood import probability
from neflow.survival.study import Study

SEX_LABELS = np.array([UNKNOWN, FEMALE, MALE])


def estimates_table(fit: ModelFit, study: Study, c_hat: float = 1.0) -> pd.DataFrame:
    """One row per distinct rate. Intervals are normal on the logit scale, widened by √ĉ."""
    design = fit.design
    rows = design.active_rows()
    logits = rows @ fit.maximum.coefficients
    logit_se = np.sqrt(np.abs(((rows @ fit.covariance) * rows).sum(axis=1)))
    logit_se[fit.boundary | fit.confounded] = np.nan
    estimate = np.where(fit.boundary, logits > 0, probability(logits))
    estimate[fit.confounded] = np.nan
    se = estimate * (1 - estimate) * logit_se
    reach = Z_95 * np.sqrt(c_hat) * logit_se

    survival = _labels("survival", design.survival, design.model.survival, study, offset=0)
    detection = _labels("detection", design.detection, design.model.detection, study, offset=1)
    return pd.DataFrame(
        {
            "model": fit.name,
            **{name: np.concatenate([survival[name], detection[name]]) for name in survival},
            "estimate": estimate,
            "se": se,
            "adjusted_se": se * np.sqrt(c_hat),
            "lower": probability(logits - reach),
            "upper": probability(logits + reach),
            "flag": np.select([fit.confounded, fit.boundary], ["confounded", "boundary"], ""),
        }
    ).astype({"year": "Int64"})


def age_labels(starts: list[int] | tuple[int, ...]) -> list[str]:
    """
    >>> age_labels([0, 1, 5])
    ['0', '1-4', '5+']
    """
    return [_span(first, after - 1) for first, after in pairwise(starts)] + [f"{starts[-1]}+"]


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _labels(
    parameter: str, rate: RateDesign, formula: Formula, study: Study, offset: int
) -> dict[str, np.ndarray]:
    """Survival is labelled by the start of its interval, and detection by the end (`offset` 1)."""
    first, last = study.first_year + offset, study.first_year + offset + study.intervals - 1
    edges = [first, *np.clip(study.period_starts, first, last + 1).astype(int), last + 1]
    names = {
        "age": (AGE, age_labels([start + offset for start in formula.age_starts]), ""),
        "year": (YEAR, np.arange(first, last + 1), np.nan),
        "period": (PERIOD, [_span(start, after - 1) for start, after in pairwise(edges)], ""),
        "sex": (SEX, SEX_LABELS, ""),
        "group": (GROUP, study.groups, ""),
    }
    count = int(rate.active.sum())
    labels = {"parameter": np.full(count, parameter)}
    for column, (factor, by_level, unused) in names.items():
        labels[column] = (
            np.asarray(by_level)[rate.levels[factor][rate.active]]
            if factor in rate.levels
            else np.full(count, unused)
        )
    return labels
