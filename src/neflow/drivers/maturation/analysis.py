"""What differences in maturation would do to this population's growth and Ne/N."""

from dataclasses import asdict, replace

import numpy as np
import pandas as pd

from neflow.core.output import Caveat, Output
from neflow.demography.projection import project
from neflow.demography.rates import Rates
from neflow.demography.result import DemographyResult
from neflow.drivers.maturation.model import StageRates, analyse_types
from neflow.drivers.maturation.settings import MaturationSettings
from neflow.drivers.maturation.stages import collapse_to_stages

TABLES = ("maturation", "maturation_rates")

# Tenths of the widest spread, at which one type would never mature or would always do so.
_SPREADS = np.arange(10) / 10
# Nearer to 0 or 1 than this, a maturation rate leaves no room for the types to differ.
_LEAST_ROOM = 0.05
_MANY_YEARLING_RECRUITS = 0.1


def analyse_maturation(demography: DemographyResult, settings: MaturationSettings) -> Output:
    rates = demography.rates
    stages, own_rate = collapse_to_stages(rates)
    given = {
        name: value
        for name in ("juvenile_survival", "adult_survival", "fecundity")
        if (value := getattr(settings, name)) is not None
    }
    stages = replace(stages, **given)
    grid = _grid(stages, own_rate, settings)

    has_room = _LEAST_ROOM <= own_rate <= 1 - _LEAST_ROOM
    nearest = min(settings.maturation_rates, key=lambda rate: abs(rate - own_rate))
    illustrated = own_rate if has_room else nearest
    used = pd.DataFrame(
        [
            *((k, v, "config" if k in given else "records") for k, v in asdict(stages).items()),
            ("maturation_rate", own_rate, "records"),
            ("illustrated_rate", illustrated, "records" if has_room else "config"),
        ],
        columns=["quantity", "value", "source"],
    )
    meaning = _meaning(grid[grid["maturation_rate"] == illustrated], own_rate)
    return Output(
        tables={"maturation": grid, "maturation_rates": used},
        caveats=(meaning, *_yearling_caveats(rates)),
    )


def _grid(stages: StageRates, own_rate: float, settings: MaturationSettings) -> pd.DataFrame:
    grid = pd.DataFrame(
        [
            (rate, share * min(rate, 1 - rate), float(correlation))
            for rate in sorted({own_rate, *settings.maturation_rates})
            for correlation in sorted(settings.correlations)
            for share in _SPREADS
        ],
        columns=["maturation_rate", "spread", "correlation"],
    ).drop_duplicates(ignore_index=True)
    results = analyse_types(stages, *grid.to_numpy().T)
    return grid.assign(observed=grid["maturation_rate"] == own_rate, **results)


def _meaning(cases: pd.DataFrame, own_rate: float) -> Caveat:
    alike = cases.loc[cases["spread"].idxmin()]
    rate = alike["maturation_rate"]
    opening = f"About {own_rate:.0%} of surviving juveniles mature each year"
    if rate != own_rate:
        opening += f", which leaves little room for types to differ, so {rate:.0%} is shown instead"
    return Caveat(
        "maturation_meaning",
        f"{opening}. With all animals alike, the two-stage model has λ = {alike['lambda']:.2f} and "
        f"Ne/N = {alike['ne_over_n']:.2f}; with slow and fast types, Ne/N would lie between "
        f"{cases['ne_over_n'].min():.2f} and {cases['ne_over_n'].max():.2f}, and λ between "
        f"{cases['lambda'].min():.2f} and {cases['lambda'].max():.2f}. This shows how much such "
        "types could matter, not that the population has them.",
        "note",
    )


def _yearling_caveats(rates: Rates) -> list[Caveat]:
    recruits = project(rates).stable_shares * rates.recruits
    share = recruits[rates.classes.ages == 1].sum() / recruits.sum()
    if share < _MANY_YEARLING_RECRUITS:
        return []
    return [
        Caveat(
            "maturation_yearlings_breed",
            f"One-year-olds produce {share:.0%} of the recruits, but the two-stage model has no "
            "breeding before age 2 and credits their young to the adults. Its generation time and "
            "Ne/N will differ from the main estimates: compare its rows only with each other.",
        )
    ]
