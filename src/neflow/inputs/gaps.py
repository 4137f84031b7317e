"""Say what a population's records lack, or what was filled in."""

from neflow.core.records import FEMALE, MALE, Records
from neflow.inputs.columns import candidates
from neflow.inputs.fields import Fields
from neflow.inputs.findings import Findings, plural
from neflow.inputs.individuals import ROLES
from neflow.inputs.pedigree import SEX_OF_ROLE
from neflow.inputs.settings import InputSettings

_ENOUGH_TO_JUDGE = 10


def report_gaps(
    records: Records,
    settings: InputSettings,
    seen: Fields | None,
    sexed_by_role: int,
    findings: Findings,
) -> None:
    file = settings.individuals[0].path if settings.individuals else ""
    if records.individuals["listed"].any():
        _report_missing_attributes(records, settings, file, findings)
    known = {role: (records.individuals[role] != "").any() for role in ROLES}
    if known["mother"] != known["father"]:
        has, lacks = ROLES if known["mother"] else reversed(ROLES)
        message = (
            f"The pedigree has {has}s but no {lacks}s, so it cannot show how reproduction varies "
            f"among {SEX_OF_ROLE[lacks]}s. If the file has {lacks}s, name them in `columns`."
        )
        findings.add("warning", f"no_{lacks}s", file, message)
    if sexed_by_role:
        message = f"Being a mother or father gave {plural(sexed_by_role, 'unsexed animal')} a sex."
        findings.add("note", "sex_from_role", file, message)
    if seen and records.sightings is not None and records.sightings.empty:
        message = "The file holds no usable sighting. Add some, or take it out of the config."
        findings.add("error", "no_sightings", seen.name, message)
    if seen and not settings.individuals:
        fields = ("sex", "birth_year", *ROLES)
        if unused := [c for field in fields for c in candidates(seen.table, "individuals", field)]:
            message = f"To use {', '.join(unused)}, name this file under `individuals` as well."
            findings.add("warning", "attributes_unused", seen.name, message)
    if settings.complete_from is not None and not records.sightings_from_lifespans:
        message = "`complete_from` has no effect: it is for death years without sightings."
        findings.add("warning", "setting_unused", "", message)


def _report_missing_attributes(
    records: Records, settings: InputSettings, file: str, findings: Findings
) -> None:
    animals = records.individuals
    if not settings.sightings and animals["death_year"].isna().all():
        message = (
            "There are no sightings and no death years, so the records cannot show survival, "
            "which the demographic Ne needs. Add `sightings`, or a death_year column."
        )
        findings.add("warning", "no_survival_data", file, message)
    lacking = {
        "birth year": animals["birth_year"].isna().all(),
        "parent": not (animals["mother"].any() or animals["father"].any()),
    }
    for what in (what for what, lacks in lacking.items() if lacks):
        message = f"No animal has a known {what}. If the file has them, name them in `columns`."
        findings.add("warning", f"no_{what.replace(' ', '_')}s", file, message)
    absent = [f"{sex}s" for sex in (FEMALE, MALE) if not (animals["sex"] == sex).any()]
    if absent and len(animals) >= _ENOUGH_TO_JUDGE:
        message = f"There are no {' and no '.join(absent)}. Check the sex column and `sex_codes`."
        findings.add("warning", "sex_absent", file, message)
