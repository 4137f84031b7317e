"""Keep a table's other columns, as traits of animals or covariates of sightings."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from neflow.inputs.columns import SYNONYMS
from neflow.inputs.fields import Fields, first_row, recode

_RESERVED = {*SYNONYMS["individuals"], "year", "listed"}
_MOSTLY_NUMBERS = 0.9
_SENTINELS = (-9, -99, -999, -9999)


def read_traits(fields: Fields, used: Collection[str]) -> pd.DataFrame:
    """The columns outside `used`: numbers (NaN unknown) if all are, or else text ("" unknown)."""
    traits, fields = {}, fields.zero_is_a_number()
    for column, cells in fields.table.cells.items():
        distinct = () if column in used else cells.unique()
        known = {cell: cell for cell in distinct if not fields.is_unknown(cell)}
        if not known:
            continue
        name = f"{column}_trait" if column in _RESERVED else column
        numbers, unclear = fields.read_numbers(cells, counts=False)
        odd = [cell for cell in known if cell in unclear or cell not in numbers]
        if not odd:
            traits[name] = recode(cells, numbers, np.nan, float)
            _report_sentinel(fields, cells, numbers)
            continue
        traits[name] = recode(cells, known, "", object)
        if unclear or len(numbers) >= _MOSTLY_NUMBERS * len(known):
            why = "reads two ways without `decimal_mark`" if unclear else "is not a number"
            cell = min(unclear) if unclear else odd[0]
            message = f"'{column}' is kept as text, because '{cell[:60]}' {why}."
            fields.findings.add(
                "note", "trait_as_text", fields.name, message, first_row(cells, cell)
            )
    return pd.DataFrame(traits, index=fields.table.cells.index)


def _report_sentinel(fields: Fields, cells: pd.Series, numbers: dict[str, float]) -> None:
    negative = [cell for cell, number in numbers.items() if number < 0]
    if len(negative) == 1 < len(numbers) and numbers[negative[0]] in _SENTINELS:
        message = (
            f"{negative[0]} is the only negative value of '{cells.name}', and was read as a "
            "number. If it means unknown, list it in `unknown_codes`."
        )
        row = first_row(cells, negative[0])
        fields.findings.add("warning", "unusual_value", fields.name, message, row)


def is_known(values: pd.Series) -> pd.Series:
    return values.notna() if pd.api.types.is_numeric_dtype(values) else values != ""


def with_unknowns(values: pd.Series, index: pd.Index) -> pd.Series:
    """`values` spread over `index`, unknown wherever it had none."""
    numeric = pd.api.types.is_numeric_dtype(values)
    return values.reindex(index, fill_value=np.nan if numeric else "")
