"""Which columns of a table hold loci, and in what shape."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import islice

from neflow.core.errors import InputError
from neflow.inputs.genotypes import codes
from neflow.inputs.genotypes.headings import (
    ALL_HEADINGS,
    is_heading,
    locus_of_pair,
)
from neflow.inputs.genotypes.parsed import Row, listing

_CELLS_JUDGED = 40
# Columns that often hold whole numbers, and are never loci.
DESCRIPTIVE = frozenset(
    (
        *ALL_HEADINGS,
        *("sex", "age", "cohort", "birthyear", "mother", "father", "dam", "sire", "family"),
        *("x", "y", "lat", "latitude", "lon", "long", "longitude", "easting", "northing"),
        *("plate", "well", "month", "day", "notes", "note", "comment", "comments", "popflag"),
    )
)


@dataclass
class Layout:
    paired: dict[int, str] = field(default_factory=dict)  # by the first of the two columns
    joined: dict[int, str] = field(default_factory=dict)  # both alleles in one column
    single: dict[int, str] = field(default_factory=dict)  # whole numbers, with no partner
    unused: list[str] = field(default_factory=list)


def lay_out(header: list[str], body: list[Row], taken: set[int]) -> Layout:
    layout, index = Layout(), 0

    def filled(column: int) -> list[str]:
        """Enough of its cells to judge a column by."""
        cells = (row[column] for _, row in body)
        called = (cell for cell in cells if cell not in ("0", "-9") and not codes.is_blank(cell))
        return list(islice(called, _CELLS_JUDGED))

    while index < len(header):
        heading, cells = header[index], filled(index)
        partner = index + 1 < len(header) and index + 1 not in taken
        locus = locus_of_pair(heading, header[index + 1]) if partner else None
        if index in taken or not (heading or cells):
            pass
        elif is_heading(heading, DESCRIPTIVE):
            layout.unused.append(heading)
        elif heading and _mostly(cells, _is_genotype):
            layout.joined[index] = heading
        elif locus and _holds_alleles(cells, filled(index + 1), header[index + 1]):
            layout.paired[index] = locus
            index += 1
        elif _mostly(cells, codes.is_whole_number):
            layout.single[index] = heading or f"column {index + 1}"
        else:
            layout.unused.append(heading or f"column {index + 1}")
        index += 1
    return layout


def _mostly(cells: list[str], test: Callable[[str], bool]) -> bool:
    """A few faulty cells must lead to an error, not to the loss of their column."""
    return 2 * sum(map(test, cells)) > len(cells)


@lru_cache(maxsize=10_000)
def _is_genotype(cell: str) -> bool:
    try:
        codes.genotype_codes(cell)
    except ValueError:
        return False
    # Four digits in one cell could as well be a year or a long fragment.
    return not cell.isdigit() or len(cell) == 6 or cell[0] == "0"


def _holds_alleles(first: list[str], second: list[str], second_heading: str) -> bool:
    if not second_heading and first and not second:
        return False
    return not first or _mostly(first, lambda cell: len(cell) == 1 or cell[0].isdigit())


def refuse_unclear(layout: Layout, name: str, header_row: int) -> None:
    shapes = "A locus takes two columns (Ppy1a, Ppy1b) or one with both alleles (120/124)."
    if layout.single:
        cause = f"has columns of numbers that pair with no other: {listing(layout.single.values())}"
        remedy = (
            f"{shapes} List other columns in `columns: {{ignore: [...]}}`. "
            "Counts of alleles (0, 1, 2) are not read: export a VCF or PLINK file."
        )
        raise InputError(name, cause, remedy, header_row)
    if not layout.paired and not layout.joined:
        remedy = f"{shapes} For the other formats see docs/genotypes.md."
        raise InputError(name, "has no columns that hold genotypes", remedy, header_row)


def begins_with_locus(header: list[str], body: list[Row]) -> bool:
    """Otherwise the first column holds the ids, which may look like 12/3 but do not repeat."""
    cells = [row[0] for _, row in body if not codes.is_blank(row[0])]
    if header[0] and header[1:] and header[1] and locus_of_pair(header[0], header[1]):
        return _holds_alleles(cells, cells, header[1])
    return len(set(cells)) < len(cells) and _mostly(cells, _is_genotype)
