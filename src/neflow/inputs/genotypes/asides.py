"""Rows among a sheet's samples that are not samples."""

from neflow.inputs.genotypes.codes import is_blank
from neflow.inputs.genotypes.headings import is_heading
from neflow.inputs.genotypes.parsed import Row, listing

_SUMMARIES = ("total", "totals", "grandtotal", "sum", "mean", "average")


def without_asides(body: list[Row]) -> tuple[list[Row], list[str]]:
    """The samples, and a note of any units, remarks or totals that were skipped."""
    asides = {number for number, cells in body if _is_aside([cell for cell in cells if cell])}
    if not asides:
        return body, []
    note = f"has units, remarks or totals, which were skipped (rows: {listing(sorted(asides))})"
    return [row for row in body if row[0] not in asides], [note]


def _is_aside(filled: list[str]) -> bool:
    if is_heading(filled[0], _SUMMARIES):
        return not any(cell.isalpha() for cell in filled[1:])
    # A lone id is not skipped: it may be all that is left of a row.
    if len(filled) == 1 and (filled[0].startswith(("# ", "```")) or filled[0].count(" ") > 2):
        return True
    return all(is_blank(cell) or cell.strip("()[]").casefold() == "bp" for cell in filled)
