"""Do families, and years, differ in juvenile and adult survival? (Feichtinger 2017)"""

import numpy as np
import pandas as pd

from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat, Output
from neflow.core.records import Records
from neflow.drivers.frailty.curves import survival_curves
from neflow.drivers.frailty.design import Design, build_design
from neflow.drivers.frailty.episodes import build_episodes
from neflow.drivers.frailty.grouped import HEAVY_TIES, grouped_estimates
from neflow.drivers.frailty.models import StageModels
from neflow.drivers.frailty.settings import FrailtySettings
from neflow.drivers.frailty.wording import hazard_caveats, meaning, ties_caveat
from neflow.mixed.kinship import kinship_effect
from neflow.mixed.model import RandomEffect, independent_effect
from neflow.survival.result import SurvivalResult

_ESTIMATE = ["term", "estimate", "lower", "upper"]
_COLUMNS = {
    "frailty": [*_ESTIMATE, "stage", "p_value"],
    "frailty_grouped": [*_ESTIMATE, "stage", "p_value"],
    "frailty_models": [
        *("stage", "covariates", "frailties", "parameters"),
        *("log_likelihood", "aic", "delta_aic", "weight"),
    ],
    "frailty_hazards": ["stage", *_ESTIMATE, "p_value"],
    "frailty_curves": ["stage", "group", "time", "at_risk", "deaths", "survival", "lower", "upper"],
    "frailty_years": ["stage", "year", "at_risk", "deaths", "survival", "relative_hazard"],
    "frailty_counts": ["stage", "item", "count"],
}
TABLES = tuple(_COLUMNS)

_FEWEST_OUTCOMES = 10  # of deaths, and of years survived
_FEWEST_YEARS = 3
_FEWEST_WITH_PARENT = 20


def analyse_frailty(
    records: Records, survival: SurvivalResult, settings: FrailtySettings
) -> Output:
    episodes = build_episodes(survival)
    juvenile = episodes.rows["known_age"] & (episodes.rows["time"] < settings.adult_age)
    stages = {
        "juvenile": (episodes.rows[juvenile], settings.juvenile_covariates),
        "adult": (episodes.rows[~juvenile], settings.adult_covariates),
    }
    caveats = list(episodes.caveats)
    parts: dict[str, list[pd.DataFrame]] = {stem: [] for stem in TABLES}
    for stage, (rows, covariates) in stages.items():
        followed = rows[rows["followed"]]
        design = build_design(records, followed, covariates, stage)
        found = {"frailty_counts": _counts(design, poorly_followed=len(rows) - len(followed))}
        if len(followed):
            caveats += design.caveats
            found["frailty_curves"] = pd.concat(
                survival_curves(followed, "sex" in design.covariates)
            )
        deaths, survivals = design.rows["died"].sum(), (~design.rows["died"]).sum()
        if min(deaths, survivals) >= _FEWEST_OUTCOMES:
            frailties, unmeasured = choose_frailties(records, design.rows, stage)
            found |= _model_tables(design, frailties)
            if (mortality := deaths / (deaths + survivals)) > HEAVY_TIES:
                found["frailty_grouped"] = grouped_estimates(design, frailties)
                caveats.append(ties_caveat(mortality, stage))
            caveats += unmeasured + hazard_caveats(found["frailty_hazards"], stage)
        else:
            message = (
                f"There is no {stage} model: it needs {_FEWEST_OUTCOMES} deaths and as many years "
                f"survived, and the records have {deaths} and {survivals}."
            )
            caveats.append(Caveat("frailty_stage_left_out", message))
        for stem, table in found.items():
            if len(table):
                parts[stem].append(table.assign(stage=stage))

    if not parts["frailty"]:
        raise AnalysisError(
            f"Neither juveniles nor adults have the {_FEWEST_OUTCOMES} deaths and "
            f"{_FEWEST_OUTCOMES} years survived that a Cox model needs",
            "Add records, or leave out covariates that are often missing.",
        )
    tables = {
        stem: pd.concat(parts[stem] or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
        for stem, columns in _COLUMNS.items()
    }
    to_quote = pd.concat(parts["frailty"] + parts["frailty_grouped"])
    to_quote = to_quote.drop_duplicates(["stage", "term"], keep="last", ignore_index=True)
    return Output(tables=tables, caveats=(meaning(to_quote), *caveats))


def choose_frailties(
    records: Records, rows: pd.DataFrame, stage: str
) -> tuple[list[RandomEffect], list[Caveat]]:
    """The frailties that these rows can measure, and a caveat for each that they cannot."""
    frailties, lacking = [], {}
    if rows["year"].nunique() >= _FEWEST_YEARS:
        frailties.append(independent_effect("year", rows["year"]))
    else:
        lacking["year"] = f"{_FEWEST_YEARS} years"
    parents = records.individuals.loc[
        records.individuals["id"].isin(rows["id"]), ["mother", "father"]
    ]
    if (parents != "").any(axis=1).sum() >= _FEWEST_WITH_PARENT:
        frailties.append(kinship_effect(records.individuals, rows["id"]))
    else:
        lacking["kinship"] = f"{_FEWEST_WITH_PARENT} animals with a known parent"
    return frailties, [
        Caveat("frailty_not_measured", f"The {stage} {name}_variance is empty: it needs {need}.")
        for name, need in lacking.items()
    ]


def _model_tables(design: Design, frailties: list[RandomEffect]) -> dict[str, pd.DataFrame]:
    models = StageModels(design, frailties)
    years = design.rows.groupby("year")["died"].agg(at_risk="size", deaths="sum").reset_index()
    years["survival"] = 1 - years["deaths"] / years["at_risk"]
    years["relative_hazard"] = np.exp(models.full.modes.get("year", np.nan))
    return {
        "frailty": models.estimates(),
        "frailty_models": models.ranking(),
        "frailty_hazards": models.proportional_hazards(),
        "frailty_years": years,
    }


def _counts(design: Design, poorly_followed: int) -> pd.DataFrame:
    rows = design.rows
    counts = {
        "animals": rows["id"].nunique(),
        "animals_of_unknown_age": rows.loc[~rows["known_age"], "id"].nunique(),
        "animal_years": len(rows),
        "deaths": int(rows["died"].sum()),
        "poor_follow_up": poorly_followed,
        **design.counts,
    }
    return pd.DataFrame(counts.items(), columns=["item", "count"])
