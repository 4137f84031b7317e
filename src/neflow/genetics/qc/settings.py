"""What the user may choose about quality control."""

from dataclasses import dataclass


@dataclass(frozen=True)
class QcSettings:
    remove: bool = True  # if not, faults are only reported
    max_sample_missing: float = 0.5
    max_locus_missing: float = 0.5
    remove_repeats: bool = True
    error_rate: float = 0.05
    hwe_alpha: float = 0.05
    most_paired_loci: int = 30  # a larger panel gets no test of each pair of loci
