"""Proportional change in λ, T and Ne/N for a small proportional change in each rate."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.demography.balance import balance_sexes
from neflow.demography.evaluate import Evaluation, evaluate
from neflow.demography.rates import Rates
from neflow.drivers.labels import span_label
from neflow.drivers.replicates import summarise, with_limits
from neflow.drivers.scenarios.catalogue import for_each_class, label
from neflow.drivers.scenarios.changes import apply_changes
from neflow.drivers.scenarios.settings import Change

FIGURES = ("lambda", "generation_time", "ne_over_n")
COLUMNS = ["rate", "sex", "ages", "label", *with_limits(*FIGURES)]

# Downwards, as survival may already be 1.
_FACTOR = 1 - 1e-6
_DECIMALS = 5


def elasticity_table(rates: Rates) -> pd.DataFrame:
    """`rates` holds the estimate, then its replicates."""
    base = evaluate(balance_sexes(rates).rates)
    means = [Change("first_year_survival", _FACTOR), Change("daughter_share", _FACTOR)]
    for rate in ("survival", "fecundity"):
        means += for_each_class(rates.classes, rate, _FACTOR)
    rows = []
    for change in means:
        changed = evaluate(balance_sexes(apply_changes(rates, [change])).rates)
        rows.append(_row(change, np.log(_figures(changed) / _figures(base)) / np.log(_FACTOR)))

    # σ²dg is linear in each variance, and none of them enters the matrix.
    for rate, part in (
        ("survival_variance", base.parts.survival),
        ("recruit_variance", base.parts.reproduction),
        ("covariance", base.parts.covariance),
    ):
        shares = part * base.projection.stable_shares / base.demographic_variance[:, None]
        for change, share in zip(for_each_class(rates.classes, rate, 1), shares.T, strict=True):
            rows.append(_row(change, np.outer([0, 0, -1], share)))
    return pd.DataFrame(rows, columns=COLUMNS)


def _figures(evaluation: Evaluation) -> Floats:
    return np.array([evaluation.growth_rate, evaluation.generation_time, evaluation.ne_over_n])


def _row(change: Change, elasticities: Floats) -> dict[str, object]:
    row: dict[str, object] = {
        "rate": change.rate,
        "sex": change.sex or "",
        "ages": span_label(change.from_age, change.to_age) if change.sex else "",
        "label": label(change),
    }
    # Adding zero turns -0 into 0.
    for name, values in zip(FIGURES, elasticities.round(_DECIMALS) + 0.0, strict=True):
        row |= summarise(name, values)
    return row
