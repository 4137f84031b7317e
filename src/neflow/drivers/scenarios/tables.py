"""The scenarios side by side, best first."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.drivers.replicates import summarise, with_limits
from neflow.drivers.scenarios.catalogue import describe
from neflow.drivers.scenarios.predict import Prediction

COLUMNS = [
    *("scenario", "description", "rank", "chance_best"),
    *with_limits("lambda", "generation_time", "ne_over_n", "ne_over_n_steady"),
    "horizon",
    *with_limits("n", "ne", "heterozygosity"),
    *with_limits("n_change", "ne_over_n_change", "ne_change", "loss_change"),
    "trade_off",
]
PATH_COLUMNS = ["scenario", "years", "relative_n", "n", *with_limits("heterozygosity")]

# A smaller relative change is not worth a manager's notice.
NOTICEABLE = 0.001
# Far above the error of the root finding, so that no change reads as 0.
_DECIMALS = 9


def scenario_table(predictions: Sequence[Prediction], size: Floats, horizon: int) -> pd.DataFrame:
    """The first prediction is the baseline. `size` is today's N in each replicate."""
    table = pd.DataFrame([_row(one, predictions[0], size) for one in predictions])
    table["horizon"] = horizon
    table["chance_best"] = _chance_best(np.array([one.drift[1:] for one in predictions]))
    table["rank"] = table["loss_change"].iloc[1:].rank(method="min").astype("Int64")
    table["trade_off"] = (table["ne_over_n_change"] > NOTICEABLE) & (
        table["n_change"] < -NOTICEABLE
    )
    order = [0, *table.iloc[1:].sort_values("rank", kind="stable").index]
    return table.loc[order, COLUMNS].reset_index(drop=True)


def path_table(predictions: Sequence[Prediction], size: Floats) -> pd.DataFrame:
    paths = [
        pd.DataFrame(
            {
                "scenario": one.scenario.name,
                "years": np.arange(one.outlook.drift.shape[1]),
                "relative_n": one.outlook.relative_size[0],
                "n": one.outlook.relative_size[0] * size[0],
                **summarise("heterozygosity", np.exp(-one.outlook.drift / size[:, None])),
            }
        )
        for one in predictions
    ]
    return pd.concat(paths, ignore_index=True)


def _row(one: Prediction, base: Prediction, size: Floats) -> dict[str, object]:
    figures = {
        "lambda": one.stable.growth_rate,
        "generation_time": one.stable.generation_time,
        "ne_over_n": one.stable.ne_over_n,
        "ne_over_n_steady": one.steady_ratio,
        "n": one.relative_size * size,
        "ne": one.relative_ne * size,
        "heterozygosity": np.exp(-one.drift / size),
        "n_change": _change(one.relative_size, base.relative_size),
        "ne_over_n_change": _change(one.stable.ne_over_n, base.stable.ne_over_n),
        "ne_change": _change(one.relative_ne, base.relative_ne),
        "loss_change": _change(one.drift, base.drift),
    }
    row: dict[str, object] = {
        "scenario": one.scenario.name,
        "description": describe(one.scenario.changes) + (", where possible" if one.capped else ""),
    }
    for name, values in figures.items():
        row |= summarise(name, values)
    return row


def _change(new: Floats, old: Floats) -> Floats:
    with np.errstate(all="ignore"):
        return (new / old - 1).round(_DECIMALS) + 0.0


def _chance_best(drift: Floats) -> Floats:
    """The share of replicates in which each scenario loses least. Ties are shared."""
    drift = np.nan_to_num(drift[:, np.isfinite(drift[0])], nan=np.inf, posinf=np.inf)
    if drift.size == 0:
        return np.full(len(drift), np.nan)
    best = np.isclose(drift, drift.min(axis=0), rtol=10.0**-_DECIMALS, atol=0)
    return (best / best.sum(axis=0)).mean(axis=1)
