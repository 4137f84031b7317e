"""The tables of quality control."""

import numpy as np
import pandas as pd

from neflow.core.arrays import Bools
from neflow.core.genotypes import MISSING, Genotypes
from neflow.genetics.qc.diversity import Diversity, ratio


def sample_table(genotypes: Genotypes, working_loci: Bools) -> pd.DataFrame:
    first, second = genotypes.alleles[..., 0], genotypes.alleles[..., 1]
    typed = ((first != MISSING) & working_loci).sum(axis=1)
    return pd.DataFrame(
        {
            "id": genotypes.samples,
            "year": np.nan if genotypes.sample_years is None else genotypes.sample_years,
            "loci_typed": typed,
            "missing": (working_loci.sum() - typed) / working_loci.sum(),
            "heterozygosity": ratio(((first != second) & working_loci).sum(axis=1), typed),
            "fault": "",
            "removed": False,
        }
    ).astype({"year": "Int64"})


def locus_table(genotypes: Genotypes, diversity: Diversity, samples: int) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "locus": genotypes.loci,
            "chromosome": "" if genotypes.chromosomes is None else genotypes.chromosomes,
            "samples_typed": diversity.typed,
            "missing": (samples - diversity.typed) / samples,
            "alleles": diversity.alleles,
            "commonest_frequency": diversity.commonest_frequency,
            "ho": diversity.observed,
            "he": diversity.expected,
            "fis": diversity.fis,
            "null_frequency": diversity.null_frequency,
        }
    )


def summary_table(samples: pd.DataFrame, loci: pd.DataFrame, clean: Diversity) -> pd.DataFrame:
    """All but the first counts describe the samples and loci that were kept."""
    kept = loci[~loci["removed"]]
    observed, expected = kept["ho"].mean(), kept["he"].mean()
    values = {
        "samples_before": len(samples),
        "samples": (~samples["removed"]).sum(),
        "loci_before": len(loci),
        "loci": len(kept),
        "polymorphic_loci": (kept["alleles"] > 1).sum(),
        "repeats": (samples["fault"] == "repeat").sum(),
        "missing": kept["missing"].mean(),
        "mean_alleles": kept["alleles"].mean(),
        "ho": observed,
        "he": expected,
        "fis": 1 - observed / expected if expected > 0 else np.nan,
        "log10_pi": np.log10(clean.identity).sum(),
        "log10_pi_siblings": np.log10(clean.sibling_identity).sum(),
    }
    return pd.DataFrame({"quantity": list(values), "value": np.array(list(values.values()), float)})


def excluded_table(
    on_loading: pd.DataFrame | None,
    samples: pd.DataFrame,
    matches: pd.DataFrame,
    loci: pd.DataFrame,
) -> pd.DataFrame:
    """`matches` is indexed as `samples` is."""
    rows = [] if on_loading is None else list(on_loading.itertuples(index=False, name=None))
    for sample in samples[samples["removed"]].itertuples():
        detail = f"lacks {sample.missing:.0%} of the loci"
        if sample.fault == "repeat":
            match = matches.loc[sample.Index]
            detail = (
                f"same animal as {match.same_as}: "
                f"{match.mismatches:,} of {match.loci_compared:,} loci differ"
            )
        rows.append(("sample", sample.id, sample.fault, detail))
    for locus in loci[loci["removed"]].itertuples():
        detail = f"missing in {locus.missing:.0%} of the samples"
        if locus.fault == "hardy_weinberg":
            detail = (
                f"too {'few' if locus.fis > 0 else 'many'} heterozygotes: Ho {locus.ho:.2f}, "
                f"He {locus.he:.2f}, adjusted p {locus.hwe_p_adjusted:.2g}"
            )
        rows.append(("locus", locus.locus, locus.fault, detail))
    return pd.DataFrame(rows, columns=["what", "id", "reason", "detail"], dtype=str)
