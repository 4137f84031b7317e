"""Each stage's estimate as a row, with its kind, its years and the N that matches them."""

import math
from collections.abc import Sequence
from dataclasses import replace

from neflow.core.output import Caveat, Output
from neflow.demography.estimate import Estimate
from neflow.reconcile.combined import LINKAGE_CODES, Combined
from neflow.reconcile.counts import Count, Counts, Period
from neflow.reconcile.evidence import Evidence
from neflow.reconcile.inverse import InverseNe
from neflow.reconcile.reference import PERSISTENT_CODE, choose_reference, inverse_of
from neflow.reconcile.row import NO_NE, Row
from neflow.reconcile.sampling import ONE_COHORT

_PERSISTENT = "demographic_persistent"


def demographic_rows(evidence: Evidence, counts: Counts) -> list[Row]:
    """The rows from field records or a life table."""
    demography, sizes, rows = evidence.demography, evidence.sizes, []
    if demography is not None:
        n = Count(definition=counts.describe("total"))
        if sizes is not None and sizes.n_year is not None:
            n = replace(n, n=sizes.n.estimate, years=(sizes.n_year, sizes.n_year))
        caveats = (*evidence.record_caveats, *_caveats(demography, sizes))

        def row(method: str, ne: Estimate | None, ratio: Estimate, own: Sequence[Caveat]) -> Row:
            return Row(
                method=method,
                kind="variance",
                source="life_table" if demography.animal_years is None else "records",
                inverse_ne=NO_NE if ne is None else inverse_of(ne),
                years=demography.years,
                n=n,
                common_n=n,
                caveats=tuple(own),
                ratio_without_n=ratio.estimate,
            )

        rows.append(row("demographic", sizes.ne if sizes else None, demography.ne_over_n, caveats))
        if (ratio := demography.ne_over_n_persistent) is not None:
            others = [caveat for caveat in caveats if caveat.code != PERSISTENT_CODE]
            rows.append(row(_PERSISTENT, sizes.ne_persistent if sizes else None, ratio, others))
        if (agene := evidence.agene) is not None:
            rows.append(row("agene", agene.ne, agene.ne_over_n, (*caveats, *agene.caveats)))
    return [row for row in (*rows, *_pedigree_rows(evidence, counts)) if _says_anything(row)]


def _pedigree_rows(evidence: Evidence, counts: Counts) -> list[Row]:
    pedigree = evidence.pedigree
    if pedigree is None or (ne := pedigree.ne) is None:
        return []
    years = ne.first_year, ne.last_year
    n = counts.common(Period.of(*years))
    row = Row(
        method="pedigree",
        kind="coancestry",
        source="records",
        inverse_ne=InverseNe.of(ne.estimate, ne.lower, ne.upper),
        years=years,
        n=n,
        common_n=n,
        caveats=(*evidence.record_caveats, *pedigree.caveats),
    )
    return [row]


def genetic_rows(
    evidence: Evidence,
    counts: Counts,
    period: Period | None,
    about_sample: Sequence[Caveat],
    about_agreement: Sequence[Caveat],
) -> list[Row]:

    def row(method: str, inverse_ne: InverseNe, caveats: Sequence[Caveat]) -> Row:
        return Row(
            method=method,
            kind="inbreeding",
            source="genotypes",
            inverse_ne=inverse_ne,
            years=None if period is None else period.central(),
            n=counts.adults(period),
            common_n=counts.common(period),
            caveats=(*evidence.genotype_caveats, *about_sample, *caveats),
        )

    rows = []
    if evidence.ld is not None and (ld := evidence.ld.headline).comparisons:
        inverse_ne = InverseNe(ld.inverse_ne, ld.inverse_ne_lower, ld.inverse_ne_upper)
        rows.append(row("ld", inverse_ne, (*evidence.ld.caveats, *about_agreement)))
    if evidence.abc is not None and (posterior := evidence.abc.headline) is not None:
        shared = [caveat for caveat in _caveats(evidence.ld) if caveat.code in LINKAGE_CODES]
        inverse_ne = InverseNe.of(posterior.estimate, posterior.lower, posterior.upper)
        abc = row("abc", inverse_ne, (*evidence.abc.caveats, *shared))
        rows.append(replace(abc, posterior=posterior))
    return rows


def combined_row(
    evidence: Evidence,
    demographic: Sequence[Row],
    genetic: Row,
    combined: Combined | str,
    withheld: tuple[Caveat, ...],
) -> Row:
    """It has the demographic row's N, and the years and the caveats of both its parts."""
    reference = choose_reference(evidence)
    method = reference.method if reference else demographic[0].method
    base = next(row for row in demographic if row.method == method)
    of_corrected_ld = [caveat for caveat in genetic.caveats if caveat != ONE_COHORT]
    spans = [years for years in (base.years, genetic.years) if years is not None]
    return Row(
        method="combined",
        kind="combined",
        source="both",
        inverse_ne=NO_NE if isinstance(combined, str) else combined.inverse_ne,
        years=(min(span[0] for span in spans), max(span[1] for span in spans)) if spans else None,
        n=base.n,
        common_n=base.common_n,
        caveats=withheld or (*base.caveats, *of_corrected_ld),
    )


def _caveats(*outputs: Output | None) -> list[Caveat]:
    return [caveat for output in outputs if output is not None for caveat in output.caveats]


def _says_anything(row: Row) -> bool:
    return row.has_ne or not math.isnan(row.ratio_without_n)
