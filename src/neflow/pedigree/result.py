"""What the pedigree stage hands to later stages."""

from dataclasses import dataclass

from neflow.core.output import Output


@dataclass(frozen=True)
class PedigreeSize:
    """Ne per generation, with 95% limits that are symmetric on the log scale."""

    estimate: float
    lower: float
    upper: float
    generation_time: float
    first_year: int  # of the breeding years whose drift is measured
    last_year: int


@dataclass(frozen=True, kw_only=True)
class PedigreeResult(Output):
    ne: PedigreeSize | None  # None if the pedigree cannot give one; a caveat says why
