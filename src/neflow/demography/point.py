"""The estimate itself, and the same under other assumptions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.records import Records
from neflow.demography.measure import Measurement, measure_once
from neflow.demography.rates import Classes, pick_replicates
from neflow.demography.sample import Sample, prepare_sample
from neflow.demography.settings import DemographySettings
from neflow.demography.solution import Solution, solve, solve_or_refuse
from neflow.survival.result import SurvivalResult


@dataclass(frozen=True)
class PointEstimate:
    sample: Sample
    measured: Measurement
    solution: Solution


def estimate_point(
    records: Records, survival: SurvivalResult, settings: DemographySettings
) -> PointEstimate:
    """Classes that the config left open are pooled further until the matrix can be solved."""
    sample = prepare_sample(records, survival, settings)
    while True:
        measured = measure_once(sample)
        rates = pick_replicates(measured.rates, 0)
        try:
            solution = solve_or_refuse(rates, sample.male_weight, settings.scale_to_stable)
        except AnalysisError:
            if settings.age_classes is not None or sample.classes == Classes(1, 1):
                raise
            fewer = replace(settings, age_classes=_halved(sample.classes))
            sample = replace(prepare_sample(records, survival, fewer), settings=settings)
        else:
            return PointEstimate(sample, measured, solution)


def alternatives_table(
    records: Records, survival: SurvivalResult, main: PointEstimate
) -> pd.DataFrame:
    """The main estimate, then each other choice that these records make relevant."""
    rows = [_row("main", describe_classes(main.sample.classes), main)]
    for name, (description, settings) in _other_choices(main.sample).items():
        try:
            rows.append(_row(name, description, estimate_point(records, survival, settings)))
        except AnalysisError as error:
            rows.append({"alternative": name, "description": f"No estimate. {error.cause}"})
    if 0 < main.sample.male_weight < 1:
        males_only = solve(main.solution.measured, 0.0, main.sample.settings.scale_to_stable)
        text = "only male fecundity scaled to balance the sexes"
        rows.append(_row("males_scaled", text, replace(main, solution=males_only)))
    table = pd.DataFrame(rows)
    return table.assign(change=table["ne_over_n"] / table["ne_over_n"].iloc[0] - 1)


def describe_classes(classes: Classes) -> str:
    plural = "class" if classes.female == 1 else "classes"
    return f"{classes.female} age {plural} for females and {classes.male} for males"


def _halved(classes: Classes) -> Classes:
    return Classes((classes.female + 1) // 2, (classes.male + 1) // 2)


def _other_choices(sample: Sample) -> dict[str, tuple[str, DemographySettings]]:
    same = replace(sample.settings, age_classes=sample.classes)
    animals, parentage = sample.animals, sample.parentage
    choices = {}
    if (fewer := _halved(sample.classes)) != sample.classes:
        choices["fewer_classes"] = describe_classes(fewer), replace(same, age_classes=fewer)

    born_in_study = np.isin(animals.birth_year, sample.years) & ~animals.marked_immigrant
    if np.any(born_in_study & animals.recruited & animals.parentless):
        if same.parentless == "local":
            text = "recruits with no known parent taken as immigrants"
            choices["parentless_immigrants"] = text, replace(same, parentless="immigrant")
        else:
            text = "animals with no known parent taken as local recruits"
            choices["parentless_local"] = text, replace(same, parentless="local")

    if np.any(animals.newcomer & np.isin(animals.first_seen - 1, sample.years)):
        if same.newcomers == "immigrant":
            text = "newcomers of unknown age taken as local yearlings"
            choices["newcomers_local"] = text, replace(same, newcomers="local")
        else:
            text = "newcomers of unknown age taken as immigrants"
            choices["newcomers_immigrants"] = text, replace(same, newcomers="immigrant")

    incomplete = (sample.assigned_share < 1) & sample.sex_measured
    if incomplete.any() or sample.visibility.differs.any():
        name = "no_parentage_correction" if same.correct_parentage else "parentage_corrected"
        text = f"{'no' if same.correct_parentage else 'with the'} correction for unknown parents"
        choices[name] = text, replace(same, correct_parentage=not same.correct_parentage)
    if same.correct_parentage and np.any(incomplete & (parentage.correlation < 1)):
        text = "parents unknown for whole broods"
        choices["missing_by_brood"] = text, replace(same, parents_missing="by_brood")

    if same.unknown_age == "oldest_class" and not sample.placed.all():
        text = "animals of unknown age at their minimum age"
        choices["minimum_age"] = text, replace(same, unknown_age="minimum_age")
    name = "unscaled" if same.scale_to_stable else "scaled_to_stable"
    text = "fecundity as recorded" if same.scale_to_stable else "fecundity scaled until λ = 1"
    choices[name] = text, replace(same, scale_to_stable=not same.scale_to_stable)
    return choices


def _row(name: str, description: str, point: PointEstimate) -> dict[str, str | float]:
    evaluation = point.solution.evaluation
    return {
        "alternative": name,
        "description": description,
        "lambda": float(evaluation.growth_rate),
        "generation_time": float(evaluation.generation_time),
        "demographic_variance": float(evaluation.demographic_variance),
        "ne_over_n": float(evaluation.ne_over_n),
    }
