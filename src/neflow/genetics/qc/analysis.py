"""Quality control: missing data, then repeated samples, then faulty loci."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools, Ints
from neflow.core.errors import AnalysisError
from neflow.core.genotypes import MISSING, Genotypes
from neflow.core.output import Output
from neflow.genetics.alleles import rank_alleles
from neflow.genetics.qc.caveats import qc_caveats
from neflow.genetics.qc.diversity import measure_diversity
from neflow.genetics.qc.hardy_weinberg import faulty_loci, hardy_weinberg_p
from neflow.genetics.qc.locus_pairs import locus_pair_table
from neflow.genetics.qc.repeats import find_repeats
from neflow.genetics.qc.settings import QcSettings
from neflow.genetics.qc.significance import holm
from neflow.genetics.qc.tables import excluded_table, locus_table, sample_table, summary_table

TABLES = ("excluded", "qc_summary", "qc_samples", "qc_loci", "qc_repeats", "qc_locus_pairs")


@dataclass(frozen=True, kw_only=True)
class QcResult(Output):
    genotypes: Genotypes
    years: tuple[int, int] | None  # of the samples kept, where each has its own


def control_quality(
    genotypes: Genotypes, settings: QcSettings, seed: int, excluded: pd.DataFrame | None = None
) -> QcResult:
    """`excluded` lists what was left out on loading. The result's table of that name extends it."""
    ranks, _ = rank_alleles(genotypes.alleles)
    absent = ranks[..., 0] == MISSING
    working_loci = _working_loci(absent, settings)
    samples = sample_table(genotypes, working_loci)
    poor_samples = samples["missing"].to_numpy() > settings.max_sample_missing
    fair_samples, fair_loci = np.flatnonzero(~poor_samples), np.flatnonzero(working_loci)
    repeats = find_repeats(
        ranks[fair_samples].take(fair_loci, axis=1),
        genotypes.samples[fair_samples],
        None if genotypes.chromosomes is None else genotypes.chromosomes[fair_loci],
        settings.error_rate,
    )
    matches = repeats.table.set_axis(fair_samples[repeats.table.index.to_numpy(int)])
    is_repeat = matches["verdict"] == "repeat"
    matches["removed"] = is_repeat & settings.remove & settings.remove_repeats

    samples.loc[poor_samples, ["fault", "removed"]] = ["missing_data", settings.remove]
    samples.loc[matches.index[is_repeat], "fault"] = "repeat"
    samples.loc[matches.index[matches["removed"]], "removed"] = True
    kept_samples = ~samples["removed"].to_numpy()
    _refuse_if_none(kept_samples, "sample", "max_sample_missing")
    ranks = ranks[kept_samples]

    loci = _judge_loci(genotypes, ranks, settings, seed)
    kept_loci = ~loci["removed"].to_numpy()
    _refuse_if_none(kept_loci, "locus", "max_locus_missing")
    ranks = ranks.compress(kept_loci, axis=1)

    clean = _subset(genotypes, kept_samples, kept_loci)
    tables = {
        "excluded": excluded_table(excluded, samples, matches, loci),
        "qc_summary": summary_table(samples, loci, measure_diversity(ranks)),
        "qc_samples": samples,
        "qc_loci": loci,
        "qc_repeats": matches.reset_index(drop=True),
        "qc_locus_pairs": locus_pair_table(ranks, clean.loci, settings.most_paired_loci, seed),
    }
    caveats = qc_caveats(tables, settings, repeats.obstacle)
    return QcResult(tables=tables, caveats=caveats, genotypes=clean, years=_year_span(clean))


def _working_loci(absent: Bools, settings: QcSettings) -> Bools:
    """The loci by which samples are judged, so that a locus that failed counts against none."""
    attempted = absent[~absent.all(axis=1)]
    working = attempted.sum(axis=0) <= settings.max_locus_missing * len(attempted)
    return working if working.any() else ~working


def _judge_loci(genotypes: Genotypes, ranks: Ints, settings: QcSettings, seed: int) -> pd.DataFrame:
    """`ranks` holds only the samples that were kept."""
    diversity = measure_diversity(ranks)
    loci = locus_table(genotypes, diversity, len(ranks))
    p_values = hardy_weinberg_p(ranks, diversity, settings.hwe_alpha, seed)
    adjusted = holm(p_values)
    faults = {
        "missing_data": loci["missing"].to_numpy() > settings.max_locus_missing,
        "hardy_weinberg": faulty_loci(diversity, adjusted, settings.hwe_alpha),
    }
    fault = np.select(list(faults.values()), list(faults), "")
    removed = (fault != "") & settings.remove
    return loci.assign(hwe_p=p_values, hwe_p_adjusted=adjusted, fault=fault, removed=removed)


def _refuse_if_none(kept: Bools, what: str, key: str) -> None:
    if not kept.any():
        raise AnalysisError(
            f"Quality control would remove every {what}",
            f"Run with `qc: false` and see the tables, then check the file or raise `{key}`.",
        )


def _subset(genotypes: Genotypes, samples: Bools, loci: Bools) -> Genotypes:
    chromosomes, years = genotypes.chromosomes, genotypes.sample_years
    return Genotypes(
        alleles=genotypes.alleles[samples].compress(loci, axis=1),
        samples=genotypes.samples[samples],
        loci=genotypes.loci[loci],
        chromosomes=None if chromosomes is None else chromosomes[loci],
        sample_years=None if years is None else years[samples],
    )


def _year_span(genotypes: Genotypes) -> tuple[int, int] | None:
    years = genotypes.sample_years
    if years is None or np.isnan(years).any():
        return None
    return int(years.min()), int(years.max())
