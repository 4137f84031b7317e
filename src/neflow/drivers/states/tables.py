"""The models side by side, and the rates and transitions of the fullest."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.demography.evaluate import Evaluation
from neflow.demography.variance import ne_over_n
from neflow.drivers.replicates import summarise, with_limits
from neflow.drivers.states.bins import bin_labels
from neflow.drivers.states.fit import AS_AGE_MODEL, MODELS, Effects, StateFit
from neflow.drivers.states.observed import StateRecords
from neflow.drivers.states.spans import Spans

TABLES = {
    "states": [
        *("model", *Effects._fields, "label"),
        *with_limits("demographic_variance", "generation_time", "ne_over_n", "change"),
    ],
    "states_rates": [
        *("sex", "ages", "state", "animal_years", "share", "recruits"),
        *with_limits("survival"),
    ],
    "states_transitions": [
        *("sex", "ages", "previous_state", "state", "pairs"),
        *with_limits("probability"),
        "probability_without_autocorrelation",
    ],
}

_SEXES = {
    (True, True): "both sexes",
    (True, False): "females",
    (False, True): "males",
    (False, False): "neither",
}
# Far above the error of the eigen-analysis, so that no change reads as 0.
_DECIMALS = 7


def model_table(fit: StateFit, by_age: Evaluation, by_maturity: Evaluation) -> pd.DataFrame:
    def row(
        model: str, effects: Effects, label: str, variance: Floats, time: Floats
    ) -> dict[str, object]:
        ratio = ne_over_n(variance, time)
        return {
            "model": model,
            **effects._asdict(),
            "label": label,
            **summarise("demographic_variance", variance),
            **summarise("generation_time", time),
            **summarise("ne_over_n", ratio),
            **summarise("change", (ratio / by_age.ne_over_n - 1).round(_DECIMALS) + 0.0),
        }

    rows = [
        row("state", effects, _label(effects), variance, time)
        for effects, variance, time in zip(
            MODELS, fit.demographic_variance.T, fit.generation_time.T, strict=True
        )
    ]
    for model, label, one in (
        ("age", "age model", by_age),
        ("juvenile_adult", "juvenile-adult model", by_maturity),
    ):
        rows.append(row(model, AS_AGE_MODEL, label, one.demographic_variance, one.generation_time))
    return pd.DataFrame(rows, columns=TABLES["states"])


def rate_table(fit: StateFit, records: StateRecords, spans: Spans) -> pd.DataFrame:
    rows = []
    for (span, state), own in records.rows.groupby(["span", "state"]):
        sex, last_class = spans.sex(span), np.flatnonzero(spans.of_class == span)[-1]
        rows.append(
            {
                "sex": sex,
                "ages": spans.ages(span),
                "state": bin_labels(records.bins[sex])[state],
                "animal_years": len(own),
                "share": fit.shares[0, last_class, state],
                "recruits": own["recruits"].mean(),
                **summarise("survival", fit.survival[:, last_class, state]),
            }
        )
    return pd.DataFrame(rows, columns=TABLES["states_rates"])


def transition_table(fit: StateFit, records: StateRecords, spans: Spans) -> pd.DataFrame:
    return pd.DataFrame(_transitions(fit, records, spans), columns=TABLES["states_transitions"])


def _transitions(fit: StateFit, records: StateRecords, spans: Spans) -> Iterator[dict[str, object]]:
    """Within a span they differ a little by age, to keep its shares. Its last age's are given."""
    for (span, previous), own in records.pairs.groupby(["span", "previous"]):
        sex, last_class = spans.sex(span), np.flatnonzero(spans.of_class == span)[-1]
        labels = bin_labels(records.bins[sex])
        for state, label in enumerate(labels):
            yield {
                "sex": sex,
                "ages": spans.ages(span),
                "previous_state": labels[previous],
                "state": label,
                "pairs": int((own["state"] == state).sum()),
                **summarise("probability", fit.transitions[:, last_class, previous, state]),
                "probability_without_autocorrelation": fit.shares[0, last_class, state],
            }


def _label(effects: Effects) -> str:
    autocorrelation = _SEXES[effects.autocorrelation_females, effects.autocorrelation_males]
    covariance = _SEXES[effects.covariance_females, effects.covariance_males]
    return f"autocorrelation: {autocorrelation}; covariance: {covariance}"
