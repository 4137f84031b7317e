"""From Ne/N and the numbers of animals to Ne, Nb and ΔF."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Floats
from neflow.core.output import Caveat
from neflow.core.seeds import random_stream
from neflow.demography.estimate import Estimate, interval
from neflow.demography.evaluate import Evaluation, evaluate
from neflow.demography.numbers import (
    COLUMNS,
    Numbers,
    adult_classes,
    below_the_animals_seen,
    describe_adults,
    no_numbers,
    numbers_from_census,
    numbers_from_sightings,
)
from neflow.demography.result import DemographyResult, SizesResult
from neflow.demography.tables import estimates_table
from neflow.demography.trend import census_trend
from neflow.demography.variance import demographic_variance, ne_over_n
from neflow.survival.result import SurvivalResult

TABLES = {
    "summary": ("quantity", "estimate", "lower", "upper"),
    "sizes": (*COLUMNS, "n", "n_lower", "n_upper", "ne", "ne_lower", "ne_upper", "delta_f"),
}
_DEFINITIONS = {
    "census": "all aged 1+, census",
    "census of adults": "all aged 1+, estimated from the census of adults",
    "census of breeders": "all aged 1+, estimated from the census of pairs",
    "sightings": "all aged 1+, estimated from sightings and detection",
}


def effective_sizes(
    demography: DemographyResult,
    census: pd.DataFrame | None,
    survival: SurvivalResult | None,
    seed: int,
) -> SizesResult:
    point, replicates = evaluate(demography.rates), evaluate(demography.replicates)
    adult = adult_classes(demography.rates, point.projection.stable_shares)
    adults = describe_adults(demography.rates, adult)
    shares = {"adults": _share(adult * 1.0, point, replicates)}
    if demography.breeding is not None and np.isfinite(demography.breeding.probability).all():
        shares["breeders"] = _share(demography.breeding.probability, point, replicates)

    count = len(demography.ne_over_n.draws)
    if census is not None:
        numbers = numbers_from_census(census, shares, adults, count)
    elif survival is not None:
        numbers = numbers_from_sightings(survival, demography, random_stream(seed, "sizes"))
    else:
        numbers = no_numbers(count)
    yearly = numbers.yearly
    n, harmonic_n = _last_and_harmonic(numbers)
    breeders, breeders_text = _breeders(yearly, n, shares)
    nb_ratio = Estimate.of(_nb_over_n(point, adult), _nb_over_n(replicates, adult))

    plain, persistent = demography.ne_over_n, demography.ne_over_n_persistent
    ne, harmonic_ne, nb = _times(plain, n), _times(plain, harmonic_n), _times(nb_ratio, breeders)
    ne_persistent = None if persistent is None else _times(persistent, n)
    figures = {
        "lambda": demography.growth_rate,
        "generation_time": demography.generation_time,
        "demographic_variance": demography.demographic_variance,
        "ne_over_n": plain,
        "ne": ne,
        "nb": nb,
        "ne_over_n_persistent": persistent or Estimate.of(np.nan),
        "ne_persistent": ne_persistent or Estimate.of(np.nan),
        "ne_harmonic": harmonic_ne,
        "delta_f": Estimate.of(1 / (2 * ne.estimate), 1 / (2 * ne.draws)),
        "n": n,
        "n_harmonic": harmonic_n,
        "nb_over_n": nb_ratio,
        "breeders": breeders,
    }
    trend, caveats = census_trend(yearly, demography)
    if census is not None and survival is not None:
        caveats += below_the_animals_seen(yearly, survival)
    others = demography.tables["figures"]
    summary = [
        estimates_table(figures),
        pd.DataFrame([("lambda_census", *trend)], columns=list(TABLES["summary"])),
        others[~others["quantity"].isin(list(figures))],
    ]
    n_year = int(yearly["year"].iloc[-1]) if len(yearly) else None
    if n_year is not None:
        message = (
            f"Nb applies the formula for Ne to the breeding classes ({adults}) and {breeders_text} "
            f"in {n_year}. It is not the one-season Nb of Waples et al."
        )
        caveats += [Caveat("nb_definition", message, "note"), *_stale(n_year, demography)]
    return SizesResult(
        tables={
            "summary": pd.concat(summary, ignore_index=True),
            "sizes": _sizes_table(numbers, plain),
        },
        caveats=(*numbers.caveats, *caveats),
        yearly=yearly,
        n=n,
        n_year=n_year,
        n_source=numbers.source if len(yearly) else "none",
        n_definition=_definition(yearly["source"]),
        harmonic_n=harmonic_n,
        ne_over_n=plain,
        ne=ne,
        harmonic_ne=harmonic_ne,
        nb=nb,
        ne_over_n_persistent=persistent,
        ne_persistent=ne_persistent,
        years=demography.years,
    )


def _definition(sources: pd.Series) -> str:
    if sources.empty:
        return ""
    partly = sources.iloc[-1] == "census" and (sources != "census").any()
    return _DEFINITIONS[sources.iloc[-1]] + " (some earlier years estimated)" * bool(partly)


def _share(of_class: Floats, point: Evaluation, replicates: Evaluation) -> tuple[float, Floats]:
    estimate, draws = (each.projection.stable_shares @ of_class for each in (point, replicates))
    return float(estimate), draws


def _times(first: Estimate, second: Estimate) -> Estimate:
    return Estimate.of(
        first.estimate * second.estimate, first.draws * second.draws, first.studentised
    )


def _last_and_harmonic(numbers: Numbers) -> tuple[Estimate, Estimate]:
    total, draws = numbers.yearly["total"].to_numpy(float), numbers.draws
    if not len(total):
        unknown = Estimate.of(np.nan, np.full(len(draws), np.nan))
        return unknown, unknown
    harmonic = Estimate.of(1 / np.mean(1 / total), 1 / np.mean(1 / draws, axis=1))
    return Estimate.of(total[-1], draws[:, -1]), harmonic


def _breeders(
    yearly: pd.DataFrame, n: Estimate, shares: dict[str, tuple[float, Floats]]
) -> tuple[Estimate, str]:
    """In the year of the last count."""
    for name in ("breeders", "adults"):
        if len(yearly) and (counted := yearly[name].iloc[-1]) > 0:
            return Estimate.of(counted, np.full(len(n.draws), counted)), f"the {name} counted"
    share = Estimate.of(*shares.get("breeders", shares["adults"]))
    return _times(n, share), "the breeders that the stable age structure implies"


def _nb_over_n(evaluation: Evaluation, adult: Bools) -> Floats:
    shares = evaluation.projection.stable_shares * adult
    with np.errstate(all="ignore"):
        shares = shares / shares.sum(axis=-1, keepdims=True)
    variance = demographic_variance(evaluation.parts.total, shares)
    return ne_over_n(variance, evaluation.generation_time)


def _sizes_table(numbers: Numbers, ratio: Estimate) -> pd.DataFrame:
    table = numbers.yearly.assign(n=numbers.yearly["total"])
    table["n_lower"], table["n_upper"] = interval(numbers.draws, table["n"])
    table["ne"] = ratio.estimate * table["n"]
    table["ne_lower"], table["ne_upper"] = interval(
        ratio.draws[:, None] * numbers.draws, table["ne"]
    )
    return table.assign(delta_f=1 / (2 * table["ne"]))


def _stale(n_year: int, demography: DemographyResult) -> list[Caveat]:
    if demography.years is None:
        return []
    first, last = demography.years
    if max(first - n_year, n_year - last - 1) <= demography.generation_time.estimate:
        return []
    message = (
        f"The last count is from {n_year}, more than a generation from the rates of "
        f"{first}-{last}. Ne assumes that the rates still held then."
    )
    return [Caveat("census_far_from_rates", message)]
