"""What the user should know from quality control."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from neflow.core.output import Caveat
from neflow.genetics.qc.settings import QcSettings

_FAULTS = {
    "missing_data": "too much missing data",
    "repeat": "repeating another sample",
    "hardy_weinberg": "Hardy-Weinberg proportions unlike the other loci's",
}
_MUCH = 0.25
_NOTABLE_FIS = 0.05


def qc_caveats(
    tables: Mapping[str, pd.DataFrame], settings: QcSettings, repeat_obstacle: str
) -> tuple[Caveat, ...]:
    return (
        *_about_faults(tables["qc_samples"], tables["qc_loci"], settings),
        *_about_repeats(tables["qc_repeats"], repeat_obstacle),
        *_about_proportions(tables["qc_loci"], settings),
        *_about_locus_pairs(tables["qc_locus_pairs"]),
    )


def some_of(names: pd.Series) -> str:
    return ", ".join(names.iloc[:5]) + (" and others" if len(names) > 5 else "")


def _about_faults(
    samples: pd.DataFrame, loci: pd.DataFrame, settings: QcSettings
) -> Iterator[Caveat]:
    found: dict[bool, list[str]] = {True: [], False: []}
    for what, table, column in (("samples", samples, "id"), ("loci", loci, "locus")):
        for (fault, removed), rows in table[table["fault"] != ""].groupby(["fault", "removed"]):
            count = f"{len(rows):,} of {len(table):,} {what}"
            found[removed].append(f"{count} for {_FAULTS[fault]} ({some_of(rows[column])})")
        share = (table["removed"] & (table["fault"] != "repeat")).mean()
        if share > _MUCH:
            yield Caveat(
                "qc_removed_much",
                f"Quality control removed {share:.0%} of the {what} as faulty. Check that "
                "the rest still represent the population, and compare Ne under `qc: false`.",
            )
    if found[True]:
        message = f"Quality control removed {'; '.join(found[True])}. See excluded.tsv."
        yield Caveat("qc_removed", message, "note")
    if found[False]:
        key = "remove_repeats" if settings.remove else "qc"
        yield Caveat(
            "qc_faults_kept",
            f"`{key}: false` kept what would be removed: {'; '.join(found[False])}. "
            "Repeated samples lower Ne, and faulty loci can move it either way.",
        )


def _about_repeats(matches: pd.DataFrame, obstacle: str) -> Iterator[Caveat]:
    if obstacle:
        yield Caveat(
            "repeats_not_identifiable",
            f"Repeated samples of one animal cannot be told from relatives: {obstacle}. None was "
            "removed. If an animal may have been sampled twice, Ne may be too low.",
        )
    possible = matches[matches["verdict"] == "possible"]
    if len(possible):
        yield Caveat(
            "possible_repeats",
            f"{len(possible):,} sample(s) may repeat another, but could be close relatives, and "
            f"were kept ({some_of(possible['id'])}). Repeats lower Ne: compare qc_repeats.tsv with "
            "the field notes, and list any in `exclude_ids`.",
        )


def _about_proportions(loci: pd.DataFrame, settings: QcSettings) -> Iterator[Caveat]:
    sound = loci[(loci["fault"] == "") & (loci["alleles"] > 1)]
    failed = sound[sound["hwe_p_adjusted"] < (settings.hwe_alpha or QcSettings.hwe_alpha)]
    if len(failed):
        reason = (
            "Their F_IS does not stand apart from the other loci's, and relatives or a small Ne "
            "make sound loci fail."
        )
        yield Caveat(
            "hardy_weinberg_kept",
            f"Loci that fail the Hardy-Weinberg test were kept ({len(failed):,}: "
            f"{some_of(failed['locus'])}). {reason if settings.hwe_alpha else '`hwe_alpha` is 0.'}",
            "note",
        )
    if len(sound) < 2:
        return
    fis = 1 - sound["ho"].sum() / sound["he"].sum()
    residuals = (1 - fis) * sound["he"] - sound["ho"]
    standard_error = np.sqrt(len(sound) * residuals.var()) / sound["he"].sum()
    if fis > max(_NOTABLE_FIS, 3 * standard_error):
        yield Caveat(
            "heterozygote_deficit",
            f"Heterozygotes are scarce across the loci (F_IS {fis:.2f}). A mixture of populations, "
            "mating between relatives or allelic dropout can cause this. Both genetic estimates "
            "assume none of them, and a mixture lowers Ne.",
        )


def _about_locus_pairs(pairs: pd.DataFrame) -> Iterator[Caveat]:
    associated = pairs[pairs["p_adjusted"] < 0.05].sort_values("p", kind="stable")
    if len(associated):
        names = associated["locus_a"] + " with " + associated["locus_b"]
        yield Caveat(
            "loci_associated",
            f"Genotypes are associated at {len(associated)} of {len(pairs)} pairs of loci "
            f"({some_of(names)}). All were kept, as a small Ne causes this. Leave a locus out only "
            "if it is known to be linked to another.",
            "note",
        )
