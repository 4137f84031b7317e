"""The LD estimate for one population, whole or in parts."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial

import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.genotypes import Genotypes
from neflow.core.output import Output
from neflow.genetics.ld.biallelic import biallelic_sums
from neflow.genetics.ld.caveats import ld_caveats
from neflow.genetics.ld.estimate import LdEstimate, estimate_ne
from neflow.genetics.ld.multiallelic import multiallelic_sums
from neflow.genetics.ld.panel import Panel, build_panel
from neflow.genetics.ld.settings import SINGLETONS, LdSettings, Mating, Screen
from neflow.genetics.ld.sums import empty_sums
from neflow.genetics.parts import in_order, run_part

# Sums by stripe: one block of loci against itself and all later blocks.
LdPart = dict[int, Floats]

COLUMNS = [
    "estimate",
    "lower",
    "upper",
    "parametric_lower",
    "parametric_upper",
    "samples",
    "loci",
    "harmonic_sample_size",
    "comparisons",
    "r2",
    "expected_r2",
    "jackknife_df",
    "mating",
    "headline",
]


@dataclass(frozen=True, kw_only=True)
class LdResult(Output):
    headline: LdEstimate
    samples: int


def analyse_ld(
    genotypes: Genotypes, settings: LdSettings, threads: int = 1, progress: bool = False
) -> LdResult:
    return combine(genotypes, settings, [ld_part(genotypes, settings, 0, 1, threads, progress)])


def ld_part(
    genotypes: Genotypes,
    settings: LdSettings,
    part: int = 0,
    parts: int = 1,
    threads: int = 1,
    progress: bool = False,
) -> LdPart:
    """One job's share of the sums. It is empty when there are more parts than blocks."""
    panel = build_panel(genotypes, settings)
    blocks_per_stripe = range(len(panel.blocks), 0, -1)
    work = partial(_stripe_sums, panel, jackknife=True)
    return run_part(work, blocks_per_stripe, part, parts, threads, "LD" if progress else None)


def combine(genotypes: Genotypes, settings: LdSettings, parts: Sequence[LdPart]) -> LdResult:
    panel = build_panel(genotypes, settings)
    stripes = in_order(parts, len(panel.blocks))
    estimates = dict(
        zip(settings.screens, _estimates(panel, stripes, settings.mating), strict=True)
    )
    shared = {"samples": panel.animals, "mating": settings.mating}
    rows = [
        {"pcrit": screen, "headline": screen == settings.headline, **shared, **asdict(estimate)}
        for screen, estimate in estimates.items()
    ]
    by_pcrit = [row for row in rows if row["pcrit"] != SINGLETONS]
    singletons = [row for row in rows if row["pcrit"] == SINGLETONS]
    return LdResult(
        tables={
            "ld": pd.DataFrame(by_pcrit, columns=["pcrit", *COLUMNS]),
            "ld_singletons": pd.DataFrame(singletons, columns=COLUMNS),
        },
        caveats=ld_caveats(genotypes, settings, estimates),
        headline=estimates[settings.headline],
        samples=panel.animals,
    )


def point_estimate(
    genotypes: Genotypes, pcrit: Screen = 0.02, mating: Mating = "random"
) -> LdEstimate:
    """The same estimate without jackknife, tables or caveats, for repeated use in simulations."""
    panel = build_panel(genotypes, LdSettings(pcrits=(), headline=pcrit))
    stripes = [_stripe_sums(panel, block, jackknife=False) for block in range(len(panel.blocks))]
    return _estimates(panel, stripes, mating)[0]


def _stripe_sums(panel: Panel, block: int, jackknife: bool) -> Floats:
    rows = panel.blocks[block]
    sums = empty_sums(len(panel.screens), panel.animals)
    for columns in panel.blocks[block:]:
        kernel = biallelic_sums if rows.biallelic and columns.biallelic else multiallelic_sums
        sums += kernel(panel, rows, columns, jackknife)
    return sums


def _estimates(panel: Panel, stripes: Sequence[Floats], mating: Mating) -> list[LdEstimate]:
    total = sum(stripes, empty_sums(len(panel.screens), panel.animals))
    return [
        estimate_ne(sums, mating, panel.complete, int(loci))
        for sums, loci in zip(total, panel.loci_kept, strict=True)
    ]
