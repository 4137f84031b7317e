"""One population's diploid genotypes."""

from dataclasses import dataclass

from neflow.core.arrays import Floats, Ints, Texts

MISSING = -1


@dataclass(frozen=True)
class Genotypes:
    """Allele codes are the file's own where it gives numbers, so fragment sizes are kept."""

    alleles: Ints  # (samples, loci, 2), int16; a missing genotype has MISSING in both places
    samples: Texts
    loci: Texts
    chromosomes: Texts | None = None  # one per locus; "" for a locus absent from the map
    sample_years: Floats | None = None  # one per sample; NaN when unknown
