"""Find the yearly columns of a wide table of sightings."""

import re

from neflow.inputs.dates import study_years
from neflow.inputs.fields import Fields
from neflow.inputs.findings import some
from neflow.inputs.table import Table, heading_key
from neflow.inputs.values import NO, YES, code_of

# 2004, X2004 (as R writes it), seen_2004, 2004/05 or a date.
_YEAR_HEADING = re.compile(r"([^\W\d]*)[ ._-]?((?:1[6-9]|2[01])\d\d(?:[./-]\d+)*|\d+/\d+/\d{4})")
_PREFIXES = ("", "x", "y", "yr", "year", "seen")


def year_columns(table: Table, start_month: int = 1, order: str | None = None) -> dict[str, int]:
    """The study year of each column of a wide table; empty for any other table."""
    by_prefix: dict[str, dict[str, str]] = {}
    for column, heading in zip(table.cells.columns, table.header, strict=True):
        if match := _YEAR_HEADING.fullmatch(heading):
            by_prefix.setdefault(heading_key(match[1]), {})[column] = match[2]
    for prefix in _PREFIXES:
        written = by_prefix.get(prefix, {})
        years = study_years(written.values(), start_month, order).years
        if len(written) > 1 and years:
            return {column: years[text] for column, text in written.items() if text in years}
    return {}


def check_year_columns(fields: Fields, yearly: dict[str, int]) -> None:
    """Refuse headings that would lose a year's sightings, or put them in another year."""
    table, findings = fields.table, fields.findings
    headings = dict(zip(table.cells.columns, table.header, strict=True))
    if repeated := [headings[column] for column in yearly if headings[column] != column]:
        message = f"More than one column is headed {some(repeated)}. Correct the headings."
        findings.add("error", "column_unclear", fields.name, message, table.header_row)
    others = [c for c in headings if c not in yearly and c not in fields.columns.values()]
    if stray := [column for column in others if _is_lost_year(fields, column, yearly)]:
        message = (
            f"The heading {some(stray)} is not a year like the others. Write it as they are, "
            "or set `date_order` if it is a date. If it holds no sightings, rename it."
        )
        findings.add("error", "bad_year", fields.name, message, table.header_row)


def _is_lost_year(fields: Fields, column: str, yearly: dict[str, int]) -> bool:
    if re.fullmatch(r"[Xx]?\d[\d./-]{2,}", column):
        return True
    number = re.search(r"\d{4}", column)
    if not number or int(number[0]) in yearly.values():
        return False
    codes = {code_of(c) for c in fields.table.cells[column].unique() if not fields.is_unknown(c)}
    return codes <= YES | NO
