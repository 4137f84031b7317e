"""Which chromosome each locus is on, and which chromosomes are not diploid in both sexes."""

import re
from collections.abc import Iterable
from dataclasses import replace

from neflow.core.errors import InputError
from neflow.core.output import Caveat
from neflow.inputs.genotypes.codes import is_blank
from neflow.inputs.genotypes.headings import is_heading
from neflow.inputs.genotypes.parsed import GenotypeFile, listing, reading_notes
from neflow.inputs.table import read_grid
from neflow.inputs.text import Source

_CHROMOSOME_HEADINGS = ("chromosome", "chrom", "chr", "linkagegroup", "lg", "scaffold", "contig")
_LOCUS_HEADINGS = ("locus", "marker", "snp", "id", "name")
_PREFIX = re.compile(r"^(?:chromosome|chrom|chr|super|lg)[_.\s-]?", re.IGNORECASE)
_UNPLACED = {"0", "un", "unk", "unknown", "unplaced"}
_NOT_AUTOSOMES = {"x", "y", "xy", "z", "w", "m", "mt", "mito", "mtdna", "mitochondrion"}


def _bare(chromosome: str) -> str:
    return _PREFIX.sub("", chromosome).casefold()


def placed(chromosomes: list[str]) -> list[str]:
    """Blank out the names that programs give to loci of unknown position."""
    unplaced = {c for c in set(chromosomes) if _bare(c) in _UNPLACED or is_blank(c)}
    return ["" if chromosome in unplaced else chromosome for chromosome in chromosomes]


def not_autosomes(chromosomes: Iterable[str]) -> set[str]:
    bare = {chromosome: _bare(chromosome) for chromosome in set(chromosomes)}
    # Among Roman numerals, X is the tenth.
    names = _NOT_AUTOSOMES - {"x"} if "ix" in bare.values() else _NOT_AUTOSOMES
    return {chromosome for chromosome, name in bare.items() if name in names}


def with_map(file: GenotypeFile, source: Source) -> GenotypeFile:
    """The map replaces any chromosomes in the genotype file."""
    grid = read_grid(source, (*_CHROMOSOME_HEADINGS, *_LOCUS_HEADINGS))
    cells = grid.cells.loc[:, (grid.cells != "").any()]
    loci = set(file.loci)
    matches = {column: len(loci.intersection(cells[column])) for column in cells}
    locus_column = max(matches, key=lambda column: matches[column])
    others = [column for column in cells if column != locus_column]
    if not others or not matches[locus_column]:
        cause = f"does not pair a chromosome with any of the loci ({listing(file.loci, 3)})"
        raise InputError(source.name, cause, "Write a chromosome and a locus name on each row.")
    rows = cells[cells[locus_column].isin(loci)]
    above = cells.loc[: rows.index[0] - 1].head(50)
    headed = [c for c in others if any(is_heading(h, _CHROMOSOME_HEADINGS) for h in above[c])]
    chromosome_column = (headed or others)[0]

    found: dict[str, str] = {}
    spellings: dict[str, str] = {}
    for number, locus, written in rows[[locus_column, chromosome_column]].itertuples():
        # Two spellings of one chromosome would let its loci be paired.
        chromosome = spellings.setdefault(written.casefold().removesuffix(".0"), written)
        if found.setdefault(locus, chromosome) != chromosome:
            cause = f"puts locus {locus} on both {found[locus]} and {chromosome}"
            raise InputError(source.name, cause, "Give each locus one row.", number)
    caveats = [*file.caveats, *reading_notes(source.name, grid.notes)]
    if absent := [locus for locus in file.loci if locus not in found]:
        message = f"{len(absent):,} loci are not in {source.name}: {listing(absent)}."
        caveats.append(Caveat("loci_not_in_map", message))
    chromosomes = [found.get(locus, "") for locus in file.loci]
    return replace(file, chromosomes=chromosomes, caveats=tuple(caveats))
