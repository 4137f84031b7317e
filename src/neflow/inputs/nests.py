"""Read the breeding attempts."""

import pandas as pd

from neflow.inputs.fields import Fields
from neflow.inputs.individuals import ROLES, parent_ids
from neflow.inputs.limits import MAX_YOUNG
from neflow.inputs.sightings import row_years

SEXED_YOUNG = ("sons", "daughters")


def read_nests(fields: Fields, zero_is_animal: bool) -> pd.DataFrame | None:
    """Year, mother, father, fledglings, file and row; sons and daughters if the file has them."""
    needed = ["date" if "date" in fields else "year", "mother", "fledglings"]
    if any(field in fields for field in SEXED_YOUNG):
        needed += SEXED_YOUNG
    complete = fields.require(*needed)
    if "father" not in fields and "father" not in fields.file.columns:
        fields.report_missing("father", ", or write `father: null` there if you have none")
    if not complete:
        return None

    counts = [field for field in ("fledglings", *SEXED_YOUNG) if field in fields]
    parents = {role: parent_ids(fields, role, zero_is_animal) for role in ROLES}
    nests = fields.frame(
        year=row_years(fields, parents["mother"]),
        **parents,
        **{field: fields.numbers(field, 0, MAX_YOUNG, whole=True) for field in counts},
    )
    fields.findings.add_conflicts(
        "missing_outcome",
        nests.assign(id=nests["mother"], field="nest", value="")[fields.unknown("fledglings")],
        lambda row: ([row.id], "The number of fledglings is not given (write 0 for a failure)."),
    )
    # A pair may well fail twice in a year, so only repeated successes are suspect.
    repeated = fields.table.cells.duplicated() & (nests["mother"] != "") & (nests["fledglings"] > 0)
    fields.findings.add_rows(
        "warning",
        "repeated_nest",
        nests[repeated],
        lambda row: ([row.mother], "The row repeats an earlier one. It counts as another attempt."),
    )
    return nests.dropna(subset=["year", "fledglings"]).reset_index(drop=True)
