"""The capture-recapture stage."""

import pandas as pd

from neflow.core.encounters import Encounters
from neflow.core.records import Records
from neflow.survival.abundance import numbers_alive
from neflow.survival.caveats import (
    component_caveats,
    data_caveats,
    dispersion_caveats,
    last_year_caveats,
    model_caveats,
)
from neflow.survival.components import component_tests
from neflow.survival.dispersion import estimate_dispersion
from neflow.survival.estimates import estimates_table
from neflow.survival.fitted import prepare_for_prediction
from neflow.survival.histories import build_histories
from neflow.survival.model_set import fit_models, models_table, select_model
from neflow.survival.result import SurvivalResult
from neflow.survival.settings import SurvivalSettings
from neflow.survival.study import prepare_study
from neflow.survival.summaries import animal_counts, histories_table, m_array_table, yearly_table

# Counted only for some kinds of input, but always reported.
_COUNTED_IN_HISTORIES = (
    "young_marked_without_sighting",
    "animals_never_marked",
    "known_deaths",
    "sightings_outside_years",
)


def analyse_survival(
    source: Records | Encounters, settings: SurvivalSettings, seed: int
) -> SurvivalResult:
    """Fit and rank the models, test the most general one, and select by QAICc."""
    histories = build_histories(source, settings)
    study = prepare_study(histories, settings)
    fits = fit_models(study, settings)
    general = min(fits, key=lambda fit: fit.neg2_log_likelihood)
    dispersion = estimate_dispersion(general, study, settings.bootstrap_replicates, seed)
    c_hat = dispersion.c_hat
    selected = select_model(fits, c_hat)
    fitted = prepare_for_prediction(selected, study, c_hat)
    alive = numbers_alive(fitted)
    tests = component_tests(study, adult_age=max(settings.ages))

    counts = animal_counts(study) | dict.fromkeys(_COUNTED_IN_HISTORIES, 0) | histories.counts
    summary = counts | {
        "sexed_from_age": study.sexed_from_age,
        "c_hat_estimate": dispersion.estimate,
        "c_hat_p": dispersion.p,
        "c_hat": c_hat,
    }
    fits.sort(key=lambda fit: (fit is not selected, fit.aicc()))
    return SurvivalResult(
        tables={
            "models": models_table(fits, selected, c_hat),
            "estimates": pd.concat(
                [estimates_table(fit, study, c_hat) for fit in fits], ignore_index=True
            ),
            "yearly": yearly_table(study, alive),
            "m_array": m_array_table(study, settings.ages),
            "goodness_of_fit": tests,
            "summary": pd.DataFrame({"quantity": list(summary), "value": list(summary.values())}),
            "histories": histories_table(histories.encounters),
        },
        caveats=(
            *histories.caveats,
            *data_caveats(study, counts),
            *model_caveats(selected, fitted, study),
            *last_year_caveats(alive),
            *dispersion_caveats(dispersion, general.name),
            *component_caveats(tests, selected),
        ),
        encounters=histories.encounters,
        fit=fitted,
        alive=alive,
    )
