"""Which estimate to quote, and why."""

import math
from collections.abc import Sequence

from neflow.reconcile.combined import Combined
from neflow.reconcile.evidence import Evidence
from neflow.reconcile.reference import choose_reference
from neflow.reconcile.result import Verdict
from neflow.reconcile.row import Row
from neflow.reconcile.sampling import ONE_COHORT


def choose_best(
    rows: Sequence[Row], evidence: Evidence, verdict: Verdict | None, combined: Combined | str
) -> tuple[str | None, str]:
    with_ne = {row.method: row for row in rows if row.has_ne}
    if not isinstance(combined, str):
        return "combined", (
            "The demography and the genotypes are independent and do not conflict, so they are "
            f"averaged by their precision. The genotypes carry {_share(combined.ld_weight)} of the "
            "weight."
        )
    if (reference := choose_reference(evidence)) is not None:
        return reference.method, _why_demographic(reference.method, verdict)
    if "ld" in with_ne and "pedigree" not in with_ne:
        return "ld", _why_ld(with_ne["ld"])
    if "pedigree" in with_ne:
        return "pedigree", (
            "With no demographic Ne, the rise in the pedigree's coancestry is the one estimate "
            "that allows for overlapping generations."
        )
    if with_ne:
        return next(iter(with_ne)), "No other method gives an effective size from these data."
    return None, _why_none(evidence)


def _share(weight: float) -> str:
    return "under 1%" if weight < 0.01 else f"{weight:.0%}"


def _why_demographic(method: str, verdict: Verdict | None) -> str:
    reason = (
        "The demographic estimate allows for overlapping generations, and describes the population "
        "at its last count."
    )
    if method == "demographic_persistent":
        reason += " It also allows for an animal's success in one year bearing on its later years."
    if verdict in ("higher", "lower"):
        reason += (
            f" The genotypes point {verdict}, and that should be explained before it is relied on."
        )
    return reason


def _why_ld(row: Row) -> str:
    reason = (
        "Only the genotypes give an effective size, and the LD estimate needs no prior. It is not "
        "corrected for overlapping generations."
    )
    if ONE_COHORT in row.caveats:
        reason += " From one year's young, it mainly measures that season's breeders (Nb)."
    if row.inverse_ne.value <= 0:
        has_limit = math.isfinite(row.inverse_ne.sizes[1])
        reason += " It is infinite, so " + (
            "only its lower limit says anything."
            if has_limit
            else "these data show no drift at all."
        )
    return reason


def _why_none(evidence: Evidence) -> str:
    if evidence.demography is not None:
        return "The demography gives Ne/N, but Ne also needs the number of animals. Add a census."
    if evidence.ld is not None:
        return "The genotypes hold no usable pair of variable loci, so they give no effective size."
    return (
        "These data say nothing about who breeds, so they give no effective size. Add a pedigree "
        "with sightings, a life table or genotypes."
    )
