"""Table 1 of Lee et al. (2020) for one population."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.errors import AnalysisError
from neflow.core.output import Output
from neflow.demography.evaluate import evaluate
from neflow.demography.result import DemographyResult
from neflow.drivers.replicates import stacked_rates
from neflow.drivers.states import tables, wording
from neflow.drivers.states.fit import fit_states
from neflow.drivers.states.observed import state_records
from neflow.drivers.states.settings import StatesSettings
from neflow.drivers.states.spans import adult_ages, juvenile_adult_spans, share_rates, shared_spans

TABLES = tables.TABLES


def analyse_states(demography: DemographyResult, settings: StatesSettings, seed: int) -> Output:
    """Nothing is drawn at random here: each replicate reuses the demographic bootstrap."""
    if demography.animal_years is None or demography.animal_weights is None:
        raise AnalysisError(
            "The state model follows animals from year to year, which a life table cannot",
            "Give individual records, or switch drivers.states off for this population.",
        )
    classes = demography.rates.classes
    spans, adult_age = shared_spans(classes, settings), adult_ages(demography.rates, settings)
    records = state_records(demography.animal_years, spans, settings)
    weights = _weights(demography.animal_weights, records.ids)
    given = stacked_rates(demography, len(weights) - 1)
    projection = evaluate(given).projection

    rates = share_rates(given, projection, spans)
    by_age = evaluate(rates)
    if np.isnan(by_age.ne_over_n[0]):
        raise AnalysisError(
            "With drivers.states.shared_ages, the rates have no stable structure",
            "Share rates over fewer ages.",
        )
    by_maturity = evaluate(share_rates(given, projection, juvenile_adult_spans(classes, adult_age)))
    fit, fitted_spans = fit_states(rates, spans, records, weights)
    table = tables.model_table(fit, by_age, by_maturity)
    return Output(
        tables={
            "states": table,
            "states_rates": tables.rate_table(fit, records, fitted_spans),
            "states_transitions": tables.transition_table(fit, records, fitted_spans),
        },
        caveats=(
            wording.meaning(table, adult_age, demography),
            *wording.about_records(records, len(demography.animal_years)),
            *wording.about_models(table, fit, demography, shared=spans.count < classes.count),
        ),
    )


def _weights(resampled: pd.DataFrame, ids: pd.Index) -> Floats:
    """(replicates, animals), after a first row of ones for the estimate."""
    return np.vstack([np.ones(len(ids)), resampled.loc[ids].to_numpy(float).T])
