"""Do the same animals breed well year after year? (Trask et al. 2017, Appendix S1)"""

import numpy as np
import pandas as pd
from scipy.special import ndtri

from neflow.core.errors import AnalysisError
from neflow.core.output import Caveat, Output
from neflow.core.records import FEMALE, MALE, UNKNOWN
from neflow.core.seeds import random_stream
from neflow.demography.estimate import interval
from neflow.demography.result import DemographyResult
from neflow.drivers.repeatability.model import (
    TERMS,
    Counts,
    RepeatabilityModel,
    bootstrap_terms,
    expected_recruits,
)
from neflow.drivers.repeatability.settings import RepeatabilitySettings
from neflow.drivers.repeatability.wording import estimate_caveats, evenness_caveats, meaning
from neflow.mixed.animal_years import grouped_animal_years
from neflow.mixed.profile import boundary_p_value

_COLUMNS = {
    "repeatability": ["term", "estimate", "lower", "upper", "sex", "p_value"],
    "repeatability_pairs": [
        *("sex", "recruits", "animal_years", "next_recruits", "lower", "upper", "expected")
    ],
    "repeatability_counts": ["sex", "item", "count"],
}
TABLES = tuple(_COLUMNS)

_FEWEST_REPEATED = 10  # animals with two or more years
_FEWEST_SUCCESSES = 10  # animal-years with a recruit
_FEWEST_IN_BIN = 10
# A class with less than this share of the mean recruits would only dilute the mean.
_LEAST_FECUNDITY = 0.1


def analyse_repeatability(
    demography: DemographyResult, settings: RepeatabilitySettings, seed: int
) -> Output:
    """Each sex is fitted alone, because mates share their counts."""
    rows = grouped_animal_years(demography, "repeatability")
    parts: dict[str, list[pd.DataFrame]] = {stem: [] for stem in TABLES}
    caveats = []
    for sex in (FEMALE, MALE):
        breeders, tally = _breeders(rows[rows["sex"] == sex])
        found = {"repeatability_counts": pd.DataFrame(tally.items(), columns=["item", "count"])}
        repeated, successes = tally["animals_in_two_years"], tally["animal_years_with_recruits"]
        if repeated >= _FEWEST_REPEATED and successes >= _FEWEST_SUCCESSES:
            counts = _as_counts(breeders, settings.adjust)
            rng = random_stream(seed, "repeatability", sex)
            found["repeatability"] = estimate_repeatability(
                counts, settings.bootstrap_replicates, rng
            )
            found["repeatability_pairs"] = _pairs(breeders, counts)
            caveats += evenness_caveats(counts, sex)
        else:
            message = (
                f"There is no repeatability for {sex}s: it needs {_FEWEST_REPEATED} that were of "
                f"breeding age in two years and {_FEWEST_SUCCESSES} animal-years with a recruit, "
                f"and the records have {repeated} and {successes}."
            )
            caveats.append(Caveat("repeatability_sex_left_out", message))
        for stem, table in found.items():
            parts[stem].append(table.assign(sex=sex))
    if not parts["repeatability"]:
        raise AnalysisError(
            " ".join(caveat.message for caveat in caveats),
            "Add records, or leave `repeatability` out of the drivers.",
        )

    if unsexed := int((rows["sex"] == UNKNOWN).sum()):
        message = f"{unsexed} animal-years of unsexed animals are left out; none is a known parent."
        caveats.append(Caveat("repeatability_unsexed", message, "note"))
    tables = {
        stem: pd.concat(parts[stem], ignore_index=True)[columns]
        for stem, columns in _COLUMNS.items()
    }
    estimates = tables["repeatability"]
    return Output(
        tables=tables,
        caveats=(meaning(estimates, demography), *estimate_caveats(estimates), *caveats),
    )


def estimate_repeatability(
    counts: Counts, replicates: int, rng: np.random.Generator
) -> pd.DataFrame:
    model = RepeatabilityModel(counts)
    fit = model.laplace.fit()
    alike = model.laplace.fit({"animal": 0.0}, start=fit)
    lower, upper = interval(bootstrap_terms(counts, fit, replicates, rng))
    # Near zero, most resamples stick there too, and their upper limit claims too much.
    for name, places in (("animal", [0, 1, 2]), ("observation", [3])):
        if lower[places[-1]] == 0:
            upper[places] = np.maximum(upper, model.terms_at_upper_limit(fit, name))[places]
    table = pd.DataFrame(
        {"term": TERMS, "estimate": model.terms(fit), "lower": lower, "upper": upper}
    )
    tested = table["term"].isin(["repeatability", "latent_repeatability", "animal_variance"])
    p_value = boundary_p_value(fit.log_likelihood - alike.log_likelihood)
    return table.assign(p_value=np.where(tested, p_value, np.nan))


def _breeders(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, int]]:
    """The animal-years in which recruits could have been recorded, and what was left out."""
    recorded = rows[rows["recruit_chance"] > 0]
    group_means = recorded.groupby("group")["recruits"].transform("mean")
    breeders = recorded[group_means > _LEAST_FECUNDITY * recorded["recruits"].mean()]
    return breeders, {
        "animals": breeders["id"].nunique(),
        "animals_in_two_years": int((breeders["id"].value_counts() > 1).sum()),
        "animal_years": len(breeders),
        "animal_years_with_recruits": int((breeders["recruits"] > 0).sum()),
        "breeding_not_recorded": len(rows) - len(recorded),
        "in_classes_that_hardly_breed": len(recorded) - len(breeders),
    }


def _as_counts(rows: pd.DataFrame, adjust: bool) -> Counts:
    animal, group, year = (
        pd.factorize(rows[name], sort=True)[0] for name in ("id", "group", "year")
    )
    if not adjust:
        group = year = np.zeros_like(animal)
    recruits, chance = (rows[name].to_numpy(float) for name in ("recruits", "recruit_chance"))
    return Counts(recruits, animal, group, year, chance)


def _pairs(rows: pd.DataFrame, counts: Counts) -> pd.DataFrame:
    """Next year's recruits by this year's, beside those expected if the animals were alike."""
    following = rows[["id"]].assign(
        year=rows["year"] - 1, next_recruits=counts.recruits, expected=expected_recruits(counts)
    )
    pairs = rows[["id", "year", "recruits"]].merge(following, on=["id", "year"])
    most = pairs["recruits"].nlargest(_FEWEST_IN_BIN).min()
    table = pairs.groupby(pairs["recruits"].clip(upper=most)).agg(
        animal_years=("id", "size"),
        next_recruits=("next_recruits", "mean"),
        error=("next_recruits", "sem"),
        expected=("expected", "mean"),
    )
    margin = ndtri(0.975) * table["error"]
    lower, upper = table["next_recruits"] - margin, table["next_recruits"] + margin
    return table.assign(lower=lower.clip(lower=0), upper=upper).reset_index()
