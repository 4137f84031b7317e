"""Yearly numbers of animals aged one or more: from the census, or else from the sightings."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from scipy.special import ndtri

from neflow.core.arrays import Bools, Floats
from neflow.core.output import Caveat
from neflow.demography.rates import Rates
from neflow.demography.result import DemographyResult
from neflow.demography.tally import ratio
from neflow.demography.years import year_ranges
from neflow.survival.result import SurvivalResult

COLUMNS = ("year", "total", "adults", "breeders", "source")
# Adulthood begins at the first age with this share of the mean fecundity from that age on.
_ADULT_FECUNDITY = 0.5
_Z_95 = float(ndtri(0.975))


@dataclass(frozen=True)
class Numbers:
    yearly: pd.DataFrame  # COLUMNS; every row has a total
    draws: Floats  # (replicates, years), of the total
    source: Literal["census", "sightings", "none"]
    caveats: tuple[Caveat, ...] = ()


def adult_classes(rates: Rates, stable_shares: Floats) -> Bools:
    """The classes from the age at which each sex breeds in earnest."""
    adult = np.zeros(rates.classes.count, dtype=bool)
    for ages in rates.classes.by_sex:
        recruits, shares = rates.recruits[ages], stable_shares[ages]
        onward = ratio(np.cumsum((recruits * shares)[::-1]), np.cumsum(shares[::-1]))[::-1]
        adult[ages] = np.maximum.accumulate(recruits >= _ADULT_FECUNDITY * onward)
    return adult


def describe_adults(rates: Rates, adult: Bools) -> str:
    female, male = (rates.classes.ages[ages][adult[ages]][0] for ages in rates.classes.by_sex)
    return f"females from age {female} and males from age {male}"


def numbers_from_census(
    census: pd.DataFrame, shares: dict[str, tuple[float, Floats]], adults: str, replicates: int
) -> Numbers:
    """`shares` gives the matrix's share of adults and of breeders, each with its draws."""
    counts = census[["total", "adults"]].assign(breeders=2 * census["breeding_pairs"])
    counts = counts.astype(float).set_axis(census["year"].to_numpy(int)).sort_index()
    total = counts["total"].to_numpy(copy=True)
    source = np.full(len(total), "census", dtype=object)
    draws, caveats = np.tile(total, (replicates, 1)), []
    for name in ("adults", "breeders"):
        wanted = np.isnan(total) & (counts[name] > 0).to_numpy()
        if not wanted.any():
            continue
        both = counts[(counts["total"] > 0) & (counts[name] > 0)]
        if len(both):
            share = both[name].sum() / both["total"].sum()
            share_draws = np.full(replicates, share)
            basis = f"as in {year_ranges(both.index.to_numpy())}, when both were counted"
        else:
            share, share_draws = shares.get(name, shares["adults"])
            basis = "from the stable age structure"
            basis += f", counting {adults}" if name == "adults" or name not in shares else ""
        counted = counts[name].to_numpy()[wanted]
        total[wanted], draws[:, wanted] = counted / share, counted / share_draws[:, None]
        source[wanted] = f"census of {name}"
        message = (
            f"The census has no total for {year_ranges(counts.index[wanted].to_numpy())}. N is the "
            f"{name} divided by {share:.2f}, their share of all animals aged one or more ({basis})."
        )
        if name == "breeders" and name not in shares and not len(both):
            message += (
                " This takes every adult to be in a counted pair: if some do not breed, N and Ne "
                "are too low."
            )
        caveats.append(Caveat(f"n_from_{name}", message, "note" if len(both) else "warning"))

    usable = total > 0
    if not usable.all():
        message = (
            f"The census count is 0 for {year_ranges(counts.index[~usable].to_numpy())}. That "
            "gives no Ne, so it is left out, also from the harmonic mean."
        )
        caveats.append(Caveat("census_zero", message))
    yearly = counts.assign(total=total, source=source).reset_index(names="year")[usable]
    return Numbers(yearly.reset_index(drop=True), draws[:, usable], "census", tuple(caveats))


def below_the_animals_seen(yearly: pd.DataFrame, survival: SurvivalResult) -> list[Caveat]:
    """Check the totals that were converted from adults or pairs."""
    converted = yearly[yearly["source"] != "census"].merge(survival.alive, on="year")
    short = converted[converted["total"] < converted["seen"]]
    if short.empty:
        return []
    message = (
        f"N from the adults or pairs is below the number of animals seen in "
        f"{year_ranges(short['year'].to_numpy())} (in the last of these, "
        f"{short['total'].iloc[-1]:.0f} against {short['seen'].iloc[-1]}), so Ne is too low. "
        "Give a total for at least one year, or remove the census."
    )
    return [Caveat("n_below_animals_seen", message)]


def numbers_from_sightings(
    survival: SurvivalResult, demography: DemographyResult, rng: np.random.Generator
) -> Numbers:
    alive = survival.alive.dropna(subset="alive")
    if demography.years is not None:
        alive = alive[alive["year"].between(demography.years[0], demography.years[1] + 1)]
    seen, total, upper = (alive[name].to_numpy(float) for name in ("seen", "alive", "upper"))
    if (detected := demography.parent_detection) < 1:
        total, unseen = seen / detected, seen * (1 - detected) / detected
        upper = seen + unseen * np.exp(_Z_95 * ratio(1, np.sqrt(seen * (1 - detected))))
    # The number unseen is log-normal. Years share a model, so their errors are taken to agree.
    spread = np.log(np.maximum(ratio(upper - seen, total - seen, 1.0), 1)) / _Z_95
    errors = rng.standard_normal((len(demography.ne_over_n.draws), 1))
    draws = seen + (total - seen) * np.exp(spread * errors)
    yearly = pd.DataFrame({"year": alive["year"].to_numpy(), "total": total})
    caveat = Caveat(
        "n_from_sightings",
        "There is no census, so N is estimated as the animals seen divided by detection. It leaves "
        "out unmarked animals: if there are any, Ne is too low.",
        "note",
    )
    yearly = yearly.assign(adults=np.nan, breeders=np.nan, source="sightings")
    return Numbers(yearly, draws, "sightings", (caveat,))


def no_numbers(replicates: int) -> Numbers:
    caveat = Caveat(
        "no_population_size",
        "With neither a census nor sightings there is Ne/N, but no Ne. Add a census.",
    )
    yearly = pd.DataFrame(columns=list(COLUMNS)).astype({"year": int, "total": float})
    return Numbers(yearly, np.empty((replicates, 0)), "none", (caveat,))
