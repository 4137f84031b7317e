"""Turn written alleles into numbers."""

import re
import string
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from neflow.core.arrays import Ints
from neflow.core.errors import InputError
from neflow.core.genotypes import MISSING
from neflow.inputs.genotypes.parsed import MAX_ALLELE_CODE, Row

SMALLEST_FRAGMENT = 50  # base pairs; a smaller allele code is only a label

_MISSING_WORDS = frozenset(
    ("", "NA", "N/A", "#N/A", "NAN", "NULL", "NONE", "N", "NN", "?", "??", ".", "-", "--", "*")
) | {"–", "—", "N.A.", "MISSING"}
_WHOLE_NUMBER = re.compile(r"([-−]?)([0-9]{1,9})(?:[.,]0{1,2})?")
_ALLELE_SEPARATOR = re.compile(r"\s*[/|:]\s*|\s+|(?<=\w)[-_](?=\w)")
# The bases come first, so that A, C, G and T are 1 to 4 as in other programs.
_LETTERS = "".join(dict.fromkeys("ACGT" + string.ascii_uppercase))


def is_blank(cell: str) -> bool:
    return cell.upper() in _MISSING_WORDS


def is_whole_number(cell: str) -> bool:
    return _WHOLE_NUMBER.fullmatch(cell) is not None


def whole_number(cell: str) -> int:
    """Spreadsheets and data frames may write 12 as 12.0."""
    number = _WHOLE_NUMBER.fullmatch(cell)
    if number is None:
        raise ValueError(cell)
    return -int(number[2]) if number[1] else int(number[2])


def allele_code(cell: str) -> int:
    """Zero stays zero, as only the whole file can show whether it is an allele."""
    if is_blank(cell):
        return MISSING
    if len(cell) == 1 and cell in string.ascii_letters:
        return _LETTERS.index(cell.upper()) + 1
    code = max(whole_number(cell), MISSING)
    if code > MAX_ALLELE_CODE:
        raise ValueError(cell)
    return code


def genotype_codes(cell: str) -> tuple[int, int]:
    """Both alleles from one cell: 120/124, A|G, AG, 0102 or 120124."""
    if is_blank(cell) or (is_whole_number(cell) and whole_number(cell) <= 0):
        return MISSING, MISSING
    parts = _ALLELE_SEPARATOR.split(cell)
    if len(parts) == 1 and (len(cell) in (4, 6) if cell.isdigit() else is_letter_pair(cell)):
        parts = [cell[: len(cell) // 2], cell[len(cell) // 2 :]]
    first, second = parts
    return allele_code(first), allele_code(second)


def is_letter_pair(cell: str) -> bool:
    return len(cell) == 2 and set(cell.upper()) <= set("ACGTBID")


class _Cache(dict[str, Any]):
    """A file holds millions of cells but few distinct ones."""

    def __init__(self, convert: Callable[[str], Any]) -> None:
        self.convert = convert

    def __missing__(self, cell: str) -> Any:
        try:
            self[cell] = self.convert(cell)
        except ValueError:
            raise KeyError(cell) from None
        return self[cell]


class RowDecoder:
    """Converts rows of cells, naming the row and locus of any cell that it cannot read."""

    def __init__(
        self, name: str, loci: Sequence[str], convert: Callable[[str], Any], remedy: str
    ) -> None:
        self.name, self.loci, self.remedy = name, loci, remedy
        self.cache = _Cache(convert)

    def __call__(self, row: Row, dtype: type = np.int16) -> Ints:
        number, cells = row
        try:
            return np.array(list(map(self.cache.__getitem__, cells)), dtype=dtype)
        except KeyError as error:
            cell = error.args[0]
            locus = self.loci[cells.index(cell) * len(self.loci) // len(cells)]
            cause = f"'{cell[:30]}' at locus {locus} cannot be read"
            raise InputError(self.name, cause, self.remedy, number) from None


def allele_decoder(name: str, loci: Sequence[str]) -> RowDecoder:
    remedy = (
        f"An allele is a whole number up to {MAX_ALLELE_CODE:,} or one letter; write 0 or NA "
        "where it is missing. Bin fragment sizes that have decimals."
    )
    return RowDecoder(name, loci, allele_code, remedy)


def split_digits(packed: Ints, digits: int | Ints) -> Ints:
    """GENEPOP and FSTAT write two alleles of `digits` digits as one number."""
    return np.stack([half.astype(np.int16) for half in divmod(packed, 10**digits)], axis=-1)
