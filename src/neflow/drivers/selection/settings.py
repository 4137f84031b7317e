"""Settings of the selection analysis."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SelectionSettings:
    """At most one of `trait`, `genotype` and `locus` may be given."""

    trait: str | None = None  # a column of numbers
    genotype: str | None = None  # a column of genotypes
    locus: str | None = None  # of the genotypes file
    allele: str | None = None
    sex: str = "both"
