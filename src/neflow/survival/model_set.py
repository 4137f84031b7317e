"""Fit the user's models, or a set chosen to suit the data, and rank them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from neflow.core.arrays import Floats
from neflow.survival.design import has_both_sexes
from neflow.survival.fitting import ModelFit, fit_model
from neflow.survival.formulas import Formula, parse_model
from neflow.survival.settings import SurvivalSettings
from neflow.survival.study import Study

# Age is crossed with year only if each of its parameters would have this many releases.
_RELEASES_PER_CROSSED_PARAMETER = 15


def fit_models(study: Study, settings: SurvivalSettings) -> list[ModelFit]:
    """By default: each survival formula with p(.) and p(t), then the best with more on p."""
    fits: dict[str, ModelFit] = {}

    def add(formulas: list[str] | tuple[str, ...]) -> None:
        for model in [parse_model(text, settings.ages) for text in formulas]:
            if study.detection_is_one:
                model = replace(model, detection=Formula(fixed_at_one=True))
            if model.name not in fits:
                fits[model.name] = fit_model(model, study)

    if settings.models:
        add(settings.models)
        return list(fits.values())

    # If no animal was ever missed, nothing can vary in detection.
    detections = [".", "t"] if study.any_missed else ["."]
    add([f"Phi({phi})p({p})" for phi in _survival_formulas(study, settings) for p in detections])
    if study.any_missed:
        best = min(fits.values(), key=ModelFit.aicc).design.model
        base = f"{best.detection}+" if best.detection.terms else ""
        extras = _animal_factors(study) + (["a2"] if _ages_differ(study, boundary=1) else [])
        add([f"Phi({best.survival})p({base}{extra})" for extra in extras])
    return list(fits.values())


def _survival_formulas(study: Study, settings: SurvivalSettings) -> list[str]:
    animal_factors = _animal_factors(study)
    has_periods = any(study.years[0] < start < study.years[-1] for start in study.period_starts)
    factors = animal_factors + (["period"] if has_periods else [])
    by_year = ["t"] if study.intervals > 1 else []
    formulas = [".", *by_year, *factors]

    boundaries = [age for age in settings.ages if _ages_differ(study, age)]
    if boundaries:
        if boundaries[0] == 1:
            formulas.append("a2")
        formulas.append("age")
        formulas += [f"age+{factor}" for factor in by_year + factors]
        sexes_differ_in_two_classes = study.sexed_from_age < boundaries[-1]
        formulas += [f"age*{f}" for f in factors if f != "sex" or sexes_differ_in_two_classes]
        crossed_parameters = (len(boundaries) + 1) * study.intervals
        if study.releases.count.sum() >= _RELEASES_PER_CROSSED_PARAMETER * crossed_parameters:
            formulas += [f"age*{factor}" for factor in by_year]
    prefix = "age+" if boundaries else ""
    formulas += [f"{prefix}{year}+{factor}" for year in by_year for factor in animal_factors]
    return formulas


def _ages_differ(study: Study, boundary: int) -> bool:
    """Whether animals were released both below this age and at or above it."""
    return bool(study.releases.age.min() < boundary <= study.releases.age.max())


def _animal_factors(study: Study) -> list[str]:
    releases = study.releases
    factors = ["sex"] if has_both_sexes(study) else []
    groups = len(np.unique(releases.group))
    pairs = len(np.unique(releases.group * 3 + releases.sex))
    groups_are_the_sexes = bool(factors) and pairs == groups == len(np.unique(releases.sex))
    if groups > 1 and not groups_are_the_sexes:
        factors.append("group")
    return factors


def select_model(fits: list[ModelFit], c_hat: float) -> ModelFit:
    return min(fits, key=lambda fit: (not fit.maximum.converged, fit.aicc(c_hat), fit.parameters))


def models_table(fits: list[ModelFit], selected: ModelFit, c_hat: float) -> pd.DataFrame:
    aicc = np.array([fit.aicc() for fit in fits])
    qaicc = np.array([fit.aicc(c_hat) for fit in fits])
    support = np.exp(-_above_least(qaicc) / 2)
    table = pd.DataFrame(
        {
            "model": [fit.name for fit in fits],
            "parameters": [fit.parameters for fit in fits],
            "neg2_log_likelihood": [fit.neg2_log_likelihood for fit in fits],
            "aicc": aicc,
            "delta_aicc": _above_least(aicc),
            "qaicc": qaicc,
            "weight": support / support.sum(),
            "selected": [fit is selected for fit in fits],
            "flags": [",".join(_flags(fit)) for fit in fits],
        }
    )
    return table.sort_values(["aicc", "parameters"], kind="stable", ignore_index=True)


def _above_least(criterion: Floats) -> Floats:
    return criterion - criterion.min() if np.isfinite(criterion).any() else np.zeros(len(criterion))


def _flags(fit: ModelFit) -> list[str]:
    raised = {
        "boundary": fit.boundary.any(),
        "confounded": fit.confounded.any(),
        "not_converged": not fit.maximum.converged,
        "too_few_releases": np.isinf(fit.aicc()),
    }
    return [flag for flag, is_raised in raised.items() if is_raised]
