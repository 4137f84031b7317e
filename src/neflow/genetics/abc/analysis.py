"""The ABC estimate for one population, whole or in parts."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from neflow.core.arrays import Floats
from neflow.core.genotypes import Genotypes
from neflow.core.seeds import random_stream
from neflow.genetics.abc.design import Design, build_design
from neflow.genetics.abc.posterior import Reference, infer
from neflow.genetics.abc.proposal import proposal_for
from neflow.genetics.abc.result import AbcResult, build_result, no_result
from neflow.genetics.abc.settings import AbcSettings, Prior
from neflow.genetics.abc.simulate import simulate_dosages
from neflow.genetics.abc.statistics import statistic_names, summarise
from neflow.genetics.parts import in_order, run_part

# By batch: a row for each simulated population, with its size and then its statistics.
AbcPart = dict[int, Floats]

BATCH = 500
_DOSAGES_AT_ONCE = 2**19  # bounds memory, and keeps the work in the processor's cache


def analyse_abc(
    genotypes: Genotypes,
    settings: AbcSettings,
    priors: Sequence[Prior],
    seed: int,
    threads: int = 1,
    progress: bool = False,
) -> AbcResult:
    part = abc_part(genotypes, settings, seed, threads=threads, progress=progress)
    return combine(genotypes, settings, priors, [part])


def abc_part(
    genotypes: Genotypes,
    settings: AbcSettings,
    seed: int,
    part: int = 0,
    parts: int = 1,
    threads: int = 1,
    progress: bool = False,
) -> AbcPart:
    """One job's share of the simulations. Each batch has its own random stream."""
    design = build_design(genotypes, settings.max_loci)
    if design is None:
        return {}
    work = partial(_simulate_batch, design, settings, seed)
    return run_part(work, _batches(settings), part, parts, threads, "ABC" if progress else None)


def combine(
    genotypes: Genotypes, settings: AbcSettings, priors: Sequence[Prior], parts: Sequence[AbcPart]
) -> AbcResult:
    """The first prior gives the headline. `priors` are the settings' own, if they have any."""
    if settings.priors and tuple(priors) != settings.priors:
        raise ValueError("the simulations were made for other priors")
    design = build_design(genotypes, settings.max_loci)
    if design is None:
        return no_result()
    reference = _gather(design, settings, parts)
    observed = summarise(design, design.dosages[None])[0]
    posteriors = [infer(reference, observed, prior) for prior in priors]
    return build_result(genotypes, design, settings, observed, posteriors)


def _gather(design: Design, settings: AbcSettings, parts: Sequence[AbcPart]) -> Reference:
    table = np.concatenate(in_order(parts, len(_batches(settings))))
    sizes = table[:, 0]
    density = proposal_for(settings).density(sizes)
    return Reference(sizes, table[:, 1:], density, statistic_names(design))


def _batches(settings: AbcSettings) -> list[int]:
    total = settings.simulations
    return [min(BATCH, total - start) for start in range(0, total, BATCH)]


def _simulate_batch(design: Design, settings: AbcSettings, seed: int, batch: int) -> Floats:
    rng = random_stream(seed, "abc", batch)
    sizes = proposal_for(settings).draw(_batches(settings)[batch], rng)
    step = max(1, _DOSAGES_AT_ONCE // design.dosages.size)
    monogamy = settings.mating == "monogamy"
    statistics = [
        summarise(design, simulate_dosages(design, sizes[start : start + step], monogamy, rng))
        for start in range(0, len(sizes), step)
    ]
    return np.column_stack([sizes, np.concatenate(statistics)])
