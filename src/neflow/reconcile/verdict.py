"""The test of agreement as a table, in words, and as caveats."""

import math
from collections.abc import Iterator

import pandas as pd

from neflow.core.output import Caveat
from neflow.reconcile.agreement import Agreement
from neflow.reconcile.combined import Combined, loci_look_linked, one_sex_assumed
from neflow.reconcile.design import MAX_ALLELES, MAX_SAMPLES
from neflow.reconcile.evidence import Evidence
from neflow.reconcile.expected import MAX_SIZE
from neflow.reconcile.inverse import ne_of

COLUMNS = [
    *("verdict", "p_value", "observed", "expected", "expected_lower", "expected_upper"),
    *("reference", "reference_ne", "correction", "corrected", "corrected_lower", "corrected_upper"),
    *("ld_weight", "n", "samples", "loci", "simulations"),
]

_MANY_MISFITS = 0.2
_CAUSES = {
    "higher": "Immigrants can do this, and so can a larger population in the past, a census that "
    "covers only part of the population, or a sample from which relatives were left out.",
    "lower": "Substructure can do this, and so can relatives or repeats in the sample, linked "
    "loci, immigrants from a very different population, or a census that counts too many.",
}


def agreement_table(agreement: Agreement | str, combined: Combined | str) -> pd.DataFrame:
    if isinstance(agreement, str):
        return pd.DataFrame(columns=COLUMNS)
    plan = agreement.plan
    row = (
        agreement.verdict,
        agreement.p_value,
        ne_of(agreement.observed.value),
        *agreement.expected.sizes,
        plan.reference.method,
        ne_of(plan.inverse_ne.value),
        agreement.correction,
        *agreement.corrected.sizes,
        math.nan if isinstance(combined, str) else combined.ld_weight,
        plan.n,
        *plan.design.missing.shape,
        len(agreement.simulated),
    )
    return pd.DataFrame([row], columns=COLUMNS)


def verdict_text(agreement: Agreement, evidence: Evidence) -> str:
    expected, lower, upper = map(_rounded, agreement.expected.sizes)
    text = (
        f"If the demography is right and the population is closed, this sample should give an LD "
        f"estimate of {expected} (95% of simulations gave {lower} to {upper}). "
        f"It gave {_rounded(ne_of(agreement.observed.value))}, which "
    )
    if agreement.verdict == "agrees":
        return text + "agrees. That does not rule out a few immigrants, which the test would miss."
    text += f"is {agreement.verdict} than chance explains. {_CAUSES[agreement.verdict]}"
    share = evidence.demography.immigrant_share if evidence.demography else 0
    if agreement.verdict == "higher" and share >= 0.005:
        text += (
            f" Of the animals that joined, {share:.0%} were not marked as local young, and may be "
            "immigrants."
        )
    if agreement.verdict == "lower" and one_sex_assumed(evidence):
        text += " One sex's breeding was not recorded, and may be more skewed than was assumed."
    if agreement.verdict == "lower" and loci_look_linked(evidence):
        text += " These loci do look linked, which may be the whole cause."
    return text


def agreement_caveats(
    agreement: Agreement, evidence: Evidence, simulations: int
) -> Iterator[Caveat]:
    plan = agreement.plan
    if agreement.verdict != "agrees":
        yield Caveat(f"ld_{agreement.verdict}_than_expected", verdict_text(agreement, evidence))
    elif agreement.expected.low <= 0:
        yield Caveat(
            "agreement_weak",
            "Even an infinite LD estimate would have agreed with the demography, so the agreement "
            "says nothing about hidden immigration. Genotype more animals or more loci.",
        )
    if math.isnan(agreement.correction):
        yield Caveat(
            "no_ld_correction",
            "In the simulations, drift was too small beside sampling noise to measure a correction "
            "for overlapping generations. Only the estimator's mean error in 1/Ne was removed.",
            "note",
        )
    if not plan.inverse_ne.has_interval:
        yield Caveat(
            "agreement_without_uncertainty",
            "The demographic estimate has no interval, so the test of agreement took it as exact, "
            "and will find a conflict too easily.",
        )
    if agreement.misfit_share > _MANY_MISFITS:
        yield Caveat(
            "sample_hard_to_match",
            f"In the simulations, {agreement.misfit_share:.0%} of the samples had to come from "
            "another age or year, as too few such animals were alive. Check the census, the "
            "sampling years and `reconcile: sampled_ages`.",
        )
    if lost := simulations - len(agreement.simulated):
        yield Caveat(
            "simulations_lost",
            f"{lost} of {simulations} simulated populations died out or lost all diversity before "
            "they could be sampled, and were left out of the test of agreement.",
            "note",
        )
    yield from _about_caps(agreement)


def _about_caps(agreement: Agreement) -> Iterator[Caveat]:
    plan = agreement.plan
    if plan.design.thinned:
        samples, loci = plan.design.missing.shape
        yield Caveat(
            "simulated_panel_capped",
            f"The expected LD estimate was simulated for a random {samples} samples and {loci} "
            f"loci (at most {MAX_SAMPLES} samples and {MAX_ALLELES} alleles). Its range is wider, "
            "and the LD estimate's weight smaller, than the whole panel would allow.",
            "note",
        )
    if plan.n > MAX_SIZE:
        yield Caveat(
            "simulated_size_capped",
            f"Populations of {MAX_SIZE:,} were simulated in place of {plan.n:,.0f}, and each "
            "sample was diluted with unrelated animals until it held as many relatives.",
            "note",
        )


def _rounded(ne: float) -> str:
    if math.isinf(ne):
        return "infinity"
    return f"{ne:.1f}" if ne < 10 else f"{ne:,.0f}"
