"""One population's results from the earlier stages."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from neflow.core.arrays import Floats
from neflow.core.genotypes import Genotypes
from neflow.core.output import Caveat
from neflow.core.records import Records
from neflow.demography.agene import AgeneResult
from neflow.demography.result import DemographyResult, SizesResult
from neflow.genetics.abc.result import AbcResult
from neflow.genetics.ld.analysis import LdResult
from neflow.pedigree.result import PedigreeResult

# One job's share of the expected-LD simulations, by batch.
ExpectedPart = dict[int, Floats]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Anything that the population's inputs did not allow is left out."""

    demography: DemographyResult | None = None
    sizes: SizesResult | None = None
    agene: AgeneResult | None = None
    pedigree: PedigreeResult | None = None
    ld: LdResult | None = None
    abc: AbcResult | None = None
    genotypes: Genotypes | None = None  # after quality control
    census: pd.DataFrame | None = None
    records: Records | None = None
    record_caveats: tuple[Caveat, ...] = ()  # from reading the records and fitting survival
    genotype_caveats: tuple[Caveat, ...] = ()  # from reading and checking the genotypes
    expected_parts: Sequence[ExpectedPart] | None = None  # None: not yet simulated
    simulated: bool = False
