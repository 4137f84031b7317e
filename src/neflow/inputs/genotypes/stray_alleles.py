"""Fragment sizes that have lost or gained a digit, by a slip or because the file was cut."""

import numpy as np

from neflow.core.genotypes import Genotypes
from neflow.core.output import Caveat
from neflow.inputs.genotypes.parsed import listing

_THREE_DIGITS = 100  # smaller codes may be labels, which can take any value
_FAR = 4  # times larger or smaller than the locus's median


def stray_allele_caveats(genotypes: Genotypes, name: str) -> list[Caveat]:
    alleles, found = genotypes.alleles, []
    longest = alleles.max(axis=0).max(axis=1)
    shortest = alleles.min(axis=0, where=alleles > 0, initial=longest.max()).min(axis=1)
    for locus in np.flatnonzero((longest >= _THREE_DIGITS) & (longest / _FAR > shortest)):
        calls = alleles[:, locus]
        ratios = calls / np.median(calls[calls > 0])
        strays = np.argwhere((calls > 0) & ((ratios > _FAR) | (ratios < 1 / _FAR)))
        for sample, copy in strays[:1]:
            place = f"{genotypes.samples[sample]} at {genotypes.loci[locus]}"
            found.append(f"{calls[sample, copy]} in {place}")
    message = (
        f"{name} has alleles far in size from the rest of their locus ({listing(found)}). They "
        "were used as written. Check for a lost or added digit, or set `missing_code`."
    )
    return [Caveat("stray_alleles", message)] if found else []
