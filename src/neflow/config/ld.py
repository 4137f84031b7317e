"""A population's `ld:` entry as settings."""

from collections.abc import Mapping
from typing import Any

from neflow.genetics.ld.settings import SINGLETONS, LdSettings


def ld_settings(population: Mapping[str, Any]) -> LdSettings:
    entry, default = population.get("ld", {}), LdSettings()
    pcrits = tuple(float(pcrit) for pcrit in entry.get("pcrit", default.pcrits))
    headline = entry.get("headline", default.headline if default.headline in pcrits else pcrits[0])
    return LdSettings(
        pcrits=pcrits,
        headline=SINGLETONS if headline == SINGLETONS else float(headline),
        singletons=entry.get("singletons", default.singletons),
        mating=population.get("mating", default.mating),
        between_chromosomes=entry.get("between_chromosomes", default.between_chromosomes),
    )
