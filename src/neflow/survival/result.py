"""What the survival stage hands to later stages."""

from dataclasses import dataclass

import pandas as pd

from neflow.core.encounters import Encounters
from neflow.core.output import Output
from neflow.core.records import Records
from neflow.survival.abundance import numbers_alive
from neflow.survival.fitted import SurvivalFit, prepare_for_prediction
from neflow.survival.fitting import fit_model
from neflow.survival.formulas import parse_model
from neflow.survival.histories import DEFAULTS, build_histories
from neflow.survival.settings import SurvivalSettings
from neflow.survival.study import prepare_study


@dataclass(frozen=True, kw_only=True)
class SurvivalResult(Output):
    encounters: Encounters
    fit: SurvivalFit
    alive: pd.DataFrame  # year, seen, detection, alive, lower, upper


def fit_one_model(
    source: Records | Encounters, model: str = "Phi(a3)p(t)", settings: SurvivalSettings = DEFAULTS
) -> SurvivalResult:
    """One model with no tests or tables, for use on many simulated studies."""
    histories = build_histories(source, settings)
    study = prepare_study(histories, settings)
    fit = prepare_for_prediction(fit_model(parse_model(model, settings.ages), study), study)
    return SurvivalResult(
        tables={}, encounters=histories.encounters, fit=fit, alive=numbers_alive(fit)
    )
