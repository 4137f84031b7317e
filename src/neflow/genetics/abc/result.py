"""The ABC estimate's tables, and what later stages take from it."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.genotypes import Genotypes
from neflow.core.output import Output
from neflow.genetics.abc.caveats import NO_LOCI, abc_caveats, posterior_caveats
from neflow.genetics.abc.design import Design
from neflow.genetics.abc.posterior import Posterior, density_curve
from neflow.genetics.abc.settings import AbcSettings
from neflow.genetics.abc.statistics import statistic_names

_PRIOR = ["prior_lower", "prior_upper"]
COLUMNS = {
    "abc": [
        *_PRIOR,
        "estimate",
        "lower",
        "upper",
        "samples",
        "loci",
        "simulations",
        "simulations_in_prior",
        "accepted",
        "mating",
        "headline",
        "flags",
    ],
    "abc_posterior": [*_PRIOR, "ne", "density", "prior_density"],
    "abc_statistics": [
        *_PRIOR,
        "statistic",
        "observed",
        "simulated_median",
        "simulated_lower",
        "simulated_upper",
        "outside",
    ],
    "abc_loci": ["locus", "chromosome"],
}


@dataclass(frozen=True, kw_only=True)
class AbcResult(Output):
    headline: Posterior | None  # under the first prior; None when no estimate is possible
    samples: int
    loci: int


def no_result() -> AbcResult:
    tables = {stem: pd.DataFrame(columns=columns) for stem, columns in COLUMNS.items()}
    return AbcResult(tables=tables, caveats=(NO_LOCI,), headline=None, samples=0, loci=0)


def build_result(
    genotypes: Genotypes,
    design: Design,
    settings: AbcSettings,
    observed: Floats,
    posteriors: Sequence[Posterior],
) -> AbcResult:
    loci, samples = design.typed.shape
    shared = {
        "samples": samples,
        "loci": loci,
        "simulations": settings.simulations,
        "mating": settings.mating,
    }
    estimates = [
        {**_estimate_row(posterior), **shared, "headline": posterior is posteriors[0]}
        for posterior in posteriors
    ]
    chromosomes = "" if genotypes.chromosomes is None else genotypes.chromosomes[design.loci]
    tables = {
        "abc": pd.DataFrame(estimates),
        "abc_posterior": pd.concat(map(_curve, posteriors), ignore_index=True),
        "abc_statistics": pd.concat(
            [_statistics(posterior, design, observed) for posterior in posteriors],
            ignore_index=True,
        ),
        "abc_loci": pd.DataFrame({"locus": genotypes.loci[design.loci], "chromosome": chromosomes}),
    }
    return AbcResult(
        tables={stem: table[COLUMNS[stem]] for stem, table in tables.items()},
        caveats=abc_caveats(design, len(genotypes.samples), posteriors),
        headline=posteriors[0],
        samples=samples,
        loci=loci,
    )


def _bounds(posterior: Posterior) -> dict[str, float]:
    return {"prior_lower": posterior.prior.lower, "prior_upper": posterior.prior.upper}


def _estimate_row(posterior: Posterior) -> dict[str, object]:
    return {
        **_bounds(posterior),
        "estimate": posterior.estimate,
        "lower": posterior.lower,
        "upper": posterior.upper,
        "simulations_in_prior": posterior.simulations,
        "accepted": len(posterior.draws),
        "flags": ",".join(caveat.code for caveat in posterior_caveats(posterior)),
    }


def _curve(posterior: Posterior) -> pd.DataFrame:
    sizes, density = density_curve(posterior.draws, posterior.weights, posterior.prior)
    curve = {"ne": sizes, "density": density, "prior_density": posterior.prior.density(sizes)}
    return pd.DataFrame({**_bounds(posterior), **curve})


def _statistics(posterior: Posterior, design: Design, observed: Floats) -> pd.DataFrame:
    names = statistic_names(design)
    lower, median, upper = posterior.accepted_statistics
    return pd.DataFrame(
        {
            **_bounds(posterior),
            "statistic": names,
            "observed": observed,
            "simulated_median": median,
            "simulated_lower": lower,
            "simulated_upper": upper,
            "outside": [name in posterior.outside for name in names],
        }
    )
