"""A population's `abc:` entry as settings."""

from collections.abc import Mapping
from typing import Any

from neflow.core.errors import NeflowError
from neflow.genetics.abc.settings import AbcSettings, Prior


def abc_settings(population: Mapping[str, Any]) -> AbcSettings:
    entry, default = population.get("abc"), AbcSettings()
    options = entry if isinstance(entry, Mapping) else {}
    priors = tuple(Prior(lower, upper) for lower, upper in options.get("priors", ()))
    for prior in priors:
        if not prior.lower < prior.upper:
            raise NeflowError(
                f"`abc: priors` has a prior from {prior}. Write each as [lower, upper], with the "
                "smaller bound first."
            )
    return AbcSettings(
        simulations=int(options.get("simulations", default.simulations)),
        priors=priors or None,
        max_loci=int(options.get("max_loci", default.max_loci)),
        mating=population.get("mating", default.mating),
    )
