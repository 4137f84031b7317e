"""ONeSAMP's summary statistics, for real and simulated samples alike."""

import numpy as np

from neflow.core.arrays import Floats, Ints
from neflow.genetics.abc.design import Design

SNP_STATISTICS = ("r2", "f_is", "homozygous_loci_mean", "homozygous_loci_variance", "he")
MICROSATELLITE_STATISTICS = (*SNP_STATISTICS, "alleles", "m_ratio", "imbalance")


def statistic_names(design: Design) -> tuple[str, ...]:
    return SNP_STATISTICS if design.snps else MICROSATELLITE_STATISTICS


def summarise(design: Design, dosages: Ints) -> Floats:
    """From (samples, alleles, animals) to (samples, statistics)."""
    starts, locus = design.bounds[:-1], design.locus_of_allele
    typed = design.typed.sum(axis=1)
    copies = dosages.sum(axis=2, dtype=np.int32)
    frequencies = copies / (2 * typed[locus])

    def by_locus(values: Floats | Ints) -> Floats:
        return np.add.reduceat(values, starts, axis=1)

    homozygous = dosages >> 1
    homozygotes = homozygous.sum(axis=2, dtype=np.int32)
    homozygous_loci = homozygous.sum(axis=1, dtype=np.int32)
    identity = by_locus(frequencies**2)
    ho = 1 - by_locus(homozygotes) / typed
    he = typed / (typed - 1) * (1 - identity - ho / (2 * typed))
    # Centred on what its own typed loci predict, so that missing data add no variance.
    excess = homozygous_loci - (1 - ho) @ design.typed
    found = {
        "r2": _mean_r2(design, dosages, copies, homozygotes),
        "f_is": 1 - ho.sum(axis=1) / np.maximum(he.sum(axis=1), 1e-12),
        "homozygous_loci_mean": homozygous_loci.mean(axis=1),
        "homozygous_loci_variance": excess.var(axis=1, ddof=1),
        "he": he.mean(axis=1),
    }
    if not design.snps:
        present = copies > 0
        alleles = by_locus(present.astype(int))
        largest = np.maximum.reduceat(np.where(present, design.repeats, -np.inf), starts, axis=1)
        smallest = np.minimum.reduceat(np.where(present, design.repeats, np.inf), starts, axis=1)
        unbiased = 2 * typed / (2 * typed - 1)
        mean_size = by_locus(frequencies * design.repeats)
        size_variance = unbiased * (by_locus(frequencies * design.repeats**2) - mean_size**2)
        # Floored at one matching pair of genes, or a locus of singletons would give infinity.
        homozygosity = np.maximum(1 - unbiased * (1 - identity), 1 / (typed * (2 * typed - 1)))
        variable = alleles > 1
        ratio = np.divide(
            4 * size_variance, homozygosity**-2 - 1, out=np.ones_like(he), where=variable
        )
        variable_loci = np.maximum(variable.sum(axis=1), 1)
        found["alleles"] = alleles.mean(axis=1)
        found["m_ratio"] = (variable * alleles / (largest - smallest + 1)).sum(1) / variable_loci
        found["imbalance"] = np.log(ratio).sum(axis=1) / variable_loci
    return np.stack([found[name] for name in statistic_names(design)], axis=1)


def _mean_r2(design: Design, dosages: Ints, copies: Ints, homozygotes: Ints) -> Floats:
    """Mean squared correlation of allele dosages; a missing genotype takes its locus's mean."""
    locus = design.locus_of_allele
    # The two alleles of a SNP say the same, so the first stands for both.
    twofold = np.diff(design.bounds)[locus] == 2
    alleles = np.flatnonzero(~twofold | (design.bounds[locus] == np.arange(len(locus))))
    alleles = alleles[np.argsort(design.groups[locus[alleles]], kind="stable")]
    typed = design.typed[locus[alleles]]
    _, starts, widths = np.unique(
        design.groups[locus[alleles]], return_index=True, return_counts=True
    )
    copies, homozygotes = copies[:, alleles], homozygotes[:, alleles]

    mean = copies / typed.sum(axis=1)
    spread = copies + 2 * homozygotes - copies * mean
    weights = (spread > 1e-9) * (1 + twofold[alleles])
    scaled = dosages[:, alleles].astype(np.float32)
    scaled -= mean[:, :, None].astype(np.float32)
    scaled *= typed.astype(np.float32)
    scaled *= np.sqrt(weights / np.maximum(spread, 1e-9))[:, :, None].astype(np.float32)

    # All pairs of alleles, less those within a group.
    total = _sum_of_squared_products(scaled)
    for width in np.unique(widths):
        members = starts[widths == width, None] + np.arange(width)
        if width == 1:
            total -= np.sum(weights[:, members[:, 0]] ** 2, axis=1)
        else:
            total -= _sum_of_squared_products(scaled[:, members]).sum(axis=1)
    by_group = np.add.reduceat(weights, starts, axis=1)
    pairs = by_group.sum(axis=1) ** 2 - np.sum(by_group**2, axis=1)
    return np.where(pairs > 0, total, 0) / np.maximum(pairs, 1)


def _sum_of_squared_products(rows: Floats) -> Floats:
    """Over all pairs of rows. Pairs of columns give the same sum, so the fewer are used."""
    columns = rows.swapaxes(-1, -2)
    products = rows @ columns if rows.shape[-2] <= rows.shape[-1] else columns @ rows
    return np.einsum("...ij,...ij->...i", products, products).sum(axis=-1, dtype=np.float64)
