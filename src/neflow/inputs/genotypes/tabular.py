"""Tables with a header: two columns a locus, or one that holds both alleles."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from neflow.core.arrays import Ints
from neflow.core.errors import InputError
from neflow.core.output import Caveat
from neflow.inputs.genotypes import codes
from neflow.inputs.genotypes.asides import without_asides
from neflow.inputs.genotypes.headings import (
    ID_HEADINGS,
    find_roles,
    ignored_columns,
    is_heading,
)
from neflow.inputs.genotypes.layout import (
    DESCRIPTIVE,
    Layout,
    begins_with_locus,
    lay_out,
    refuse_unclear,
)
from neflow.inputs.genotypes.parsed import GenotypeFile, Row, check_size, listing, reading_notes
from neflow.inputs.genotypes.sample_table import group_label, sampling_years
from neflow.inputs.genotypes.structure import has_two_rows

_MAX_TITLE_ROWS = 50


def read_tabular(rows: list[Row], name: str, columns: Mapping[str, Any]) -> GenotypeFile:
    (header_row, header), body, notes = _header_and_body(rows, name, columns)
    roles = find_roles(header, columns, name, header_row)
    ignored = ignored_columns(header, columns, name, header_row)
    if not (0 in roles.values() or begins_with_locus(header, body)):
        roles.setdefault("id", 0)
    layout = lay_out(header, body, {*roles.values(), *ignored})
    ids = [(number, cells[roles["id"]] if "id" in roles else "") for number, cells in body]
    if layout.single and not layout.joined and "id" in roles and has_two_rows(ids, name):
        loci, alleles = _two_rows_each(header, body, layout, name)
        body = body[::2]
    else:
        refuse_unclear(layout, name, header_row)
        loci, alleles = _one_row_each(body, layout, name)

    def column(role: str) -> list[tuple[int, str]]:
        return [(number, cells[roles[role]]) for number, cells in body]

    unused = Caveat(
        "genotype_columns_unused",
        f"{name} has columns that were not used: {listing(layout.unused)}. If one is a locus, "
        "check its cells; if one tells populations apart, name it in `columns: {group: ...}`.",
        "note" if all(is_heading(cell, DESCRIPTIVE) for cell in layout.unused) else "warning",
    )
    return GenotypeFile(
        alleles=alleles,
        samples=[cell for _, cell in column("id")] if "id" in roles else [""] * len(body),
        loci=loci,
        groups=[group_label(cell) for _, cell in column("group")] if "group" in roles else None,
        years=sampling_years(column("year"), name) if "year" in roles else None,
        zero_is="either",
        caveats=reading_notes(name, notes) + ((unused,) if layout.unused else ()),
    )


def _header_and_body(
    rows: list[Row], name: str, columns: Mapping[str, Any]
) -> tuple[Row, list[Row], list[str]]:
    top = [cells for _, cells in rows[:_MAX_TITLE_ROWS]]
    filled = [sum(map(bool, cells)) for cells in top]
    wide = [index for index, count in enumerate(filled) if 2 * count >= max(filled) and count > 1]
    named = [
        index
        for index in wide
        if any(
            is_heading(cell, ID_HEADINGS) or cell == columns.get("id") for cell in top[index][:20]
        )
    ]
    start = (named or wide or [0])[0]
    header_row, header = rows[start]
    body, notes = without_asides([row for row in rows[start + 1 :] if row[1] != header])
    if not body or not wide:
        remedy = "See the formats in docs/genotypes.md, or name one with `format`."
        raise InputError(
            name, "is not in a genotype format that is known, or has no samples", remedy
        )
    width = max(len(cells) for _, cells in body)
    last_heading = max(index for index, heading in enumerate(header) if heading)
    for number, cells in body:
        # A blank heading may stand over the last locus's second column.
        if len(cells) <= last_heading or any(cells[max(last_heading + 2, len(header)) :]):
            cause = f"has {len(cells)} cells, but the header has {last_heading + 1}"
            raise InputError(name, cause, "Give each row a cell for every heading.", number)
    body = [(number, cells + [""] * (width - len(cells))) for number, cells in body]
    return (header_row, (header + [""] * width)[:width]), body, notes


def _one_row_each(body: list[Row], layout: Layout, name: str) -> tuple[list[str], Ints]:
    names = dict(sorted((layout.paired | layout.joined).items()))
    check_size(name, len(body), len(names))
    is_paired = np.array([index in layout.paired for index in names])
    alleles = np.empty((len(body), len(names), 2), dtype=np.int16)
    both = [index + step for index in layout.paired for step in (0, 1)]
    decode_paired = codes.allele_decoder(name, list(layout.paired.values()))
    remedy = "Write two alleles, as in 120/124 or A/G, or NA. Only diploid calls can be used."
    decode_joined = codes.RowDecoder(
        name, list(layout.joined.values()), codes.genotype_codes, remedy
    )
    for sample, (number, cells) in zip(alleles, body, strict=True):
        paired, joined = [cells[i] for i in both], [cells[i] for i in layout.joined]
        sample[is_paired] = decode_paired((number, paired)).reshape(-1, 2)
        sample[~is_paired] = decode_joined((number, joined)).reshape(-1, 2)
    return list(names.values()), alleles


def _two_rows_each(
    header: list[str], body: list[Row], layout: Layout, name: str
) -> tuple[list[str], Ints]:
    """STRUCTURE's two rows, under a full header. Loci named L1 and L2 only seemed to pair."""
    indices = sorted([*layout.single, *layout.paired, *(index + 1 for index in layout.paired)])
    loci = [header[index] or f"column {index + 1}" for index in indices]
    check_size(name, len(body) // 2, len(loci))
    decode = codes.allele_decoder(name, loci)
    halves = np.array([decode((number, [cells[i] for i in indices])) for number, cells in body])
    return loci, np.stack([halves[::2], halves[1::2]], axis=-1)
