"""Apply the user's choice of samples and loci, and list what is left out."""

import difflib
from collections.abc import Iterable, Sequence

import numpy as np

from neflow.core.arrays import Bools, Floats
from neflow.core.errors import InputError
from neflow.inputs.genotypes.chromosomes import not_autosomes
from neflow.inputs.genotypes.files import Entry
from neflow.inputs.genotypes.parsed import GenotypeFile, listing

Reasons = dict[int, tuple[str, str]]  # the reason and its detail, by position in the file


def year_span(entry: Entry, key: str, name: str) -> tuple[int, int]:
    value = entry[key]
    first, last = (value, value) if isinstance(value, int) else value
    if first > last:
        raise InputError(name, f"`{key}` runs backwards", f"Write `{key}: [{last}, {first}]`.")
    return first, last


def samples_left_out(file: GenotypeFile, in_group: Bools, entry: Entry, name: str) -> Reasons:
    """Samples of other groups are not listed: they belong to another population."""
    reasons: Reasons = {}

    def leave_out(which: Bools, reason: str, detail: str) -> None:
        for index in np.flatnonzero(which).tolist():
            reasons.setdefault(index, (reason, detail))

    if file.groups is not None and any(file.groups):
        ungrouped = np.array([not group for group in file.groups])
        leave_out(ungrouped & ~in_group, "no_group", "its group is not given")
    if "ids" in entry:
        listed = _listed(file.samples, entry["ids"], "ids", name)
        leave_out(in_group & ~listed, "not_selected", "not in `ids`")
    if "exclude_ids" in entry:
        listed = _listed(file.samples, entry["exclude_ids"], "exclude_ids", name)
        leave_out(in_group & listed, "not_selected", "in `exclude_ids`")
    if "years" in entry:
        first, last = year_span(entry, "years", name)
        years = _known_years(file, name)
        leave_out(in_group & np.isnan(years), "no_year", "`years` is set, and its year is unknown")
        outside = (years < first) | (years > last)
        leave_out(in_group & outside, "not_selected", f"not sampled in {first} to {last}")
    return reasons


def _known_years(file: GenotypeFile, name: str) -> Floats:
    if file.years is None:
        remedy = (
            "Add a `samples` table with id and year. To say when the whole file was sampled, "
            "use `sampled`."
        )
        raise InputError(name, "gives no year for each sample, so `years` cannot choose", remedy)
    return file.years


def loci_left_out(file: GenotypeFile, entry: Entry, name: str) -> Reasons:
    reasons = dict(file.unusable_loci)
    listed = _listed(file.loci, entry.get("exclude_loci", ()), "exclude_loci", name)
    for index in np.flatnonzero(listed).tolist():
        reasons[index] = ("not_selected", "in `exclude_loci`")
    chromosomes = file.chromosomes or []
    if "exclude_chromosomes" in entry:
        unwanted, reason = entry["exclude_chromosomes"], "not_selected"
    else:
        unwanted, reason = not_autosomes(chromosomes), "not_autosomal"
    listed = _listed(chromosomes, unwanted, "exclude_chromosomes", name)
    for index in np.flatnonzero(listed).tolist():
        reasons.setdefault(index, (reason, f"on chromosome {chromosomes[index]}"))
    return reasons


def _listed(names: Sequence[str], wanted: Iterable[object], key: str, name: str) -> Bools:
    """A name that matches nothing is a slip, and would leave in what was meant to go."""
    chosen = {str(item) for item in wanted}
    if unknown := sorted(chosen.difference(names)):
        close = difflib.get_close_matches(unknown[0], names[:50_000], n=1)
        hint = f"Did you mean {close[0]}? " if close else ""
        remedy = f"{hint}Correct the list, and put quotation marks around numbers such as 007."
        raise InputError(name, f"has no {listing(unknown)}, as named in `{key}`", remedy)
    return np.array([item in chosen for item in names], dtype=bool)
