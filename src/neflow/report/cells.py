"""Turn result tables into the report's tables, and numbers into words."""

import math
import numbers
from collections.abc import Mapping, Sequence

import pandas as pd

from neflow.report.document import Table
from neflow.results.numbers import interval_text, number_text

MOST_ROWS = 40
METHOD_NAMES = {
    "demographic": "Demographic",
    "demographic_persistent": "Demographic, lasting differences",
    "agene": "Life table (AgeNe)",
    "pedigree": "Pedigree",
    "ld": "Linkage disequilibrium (LD)",
    "abc": "ABC",
    "combined": "Combined",
}


def shown(value: float, digits: int = 3) -> str:
    return number_text(value, digits).replace("inf", "∞")


def interval(lower: float, upper: float, digits: int = 3) -> str:
    return interval_text(lower, upper, digits).replace("inf", "∞")


def with_interval(estimate: float, lower: float, upper: float, digits: int = 3) -> str:
    is_exact = math.isfinite(lower) and math.isclose(lower, upper)
    limits = "" if is_exact else interval(lower, upper, digits)
    return shown(estimate, digits) + (f" ({limits})" if limits else "")


def intervals(table: pd.DataFrame, column: str = "estimate", digits: int = 3) -> list[str]:
    prefix = f"{column}_" if f"{column}_lower" in table else ""
    rows = table[[column, f"{prefix}lower", f"{prefix}upper"]].astype(float).to_numpy()
    return [with_interval(estimate, lower, upper, digits) for estimate, lower, upper in rows]


def percent(share: float, digits: int = 2) -> str:
    return "" if math.isnan(share) else f"{shown(100 * share, digits)}%"


def losses(comparison: pd.DataFrame) -> list[str]:
    """An infinite estimate means that the loss could not be measured, not that there is none."""
    return [percent(loss) if loss > 0 else "" for loss in comparison["delta_f"]]


def chance(probability: float) -> str:
    """No estimate is sure enough for 0% or 100%."""
    if math.isnan(probability):
        return ""
    if probability < 0.01:
        return "<1%"
    return ">99%" if probability > 0.99 else f"{probability:.0%}"


def words(name: str) -> str:
    return name.replace("_", " ")


def listed(items: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _cell(value: object) -> str:
    if pd.isna(value):
        return ""
    if pd.api.types.is_bool(value):
        return "yes" if value else ""
    if isinstance(value, numbers.Real):
        number = float(value)
        return f"{number:,.0f}" if number.is_integer() else shown(number)
    return str(value)


def make_table(
    caption: str, columns: Mapping[str, Sequence[object]], folded: bool = False
) -> Table:
    """Columns with nothing in them are left out."""
    cells = {heading: list(map(_cell, values)) for heading, values in columns.items()}
    cells = {heading: column for heading, column in cells.items() if any(column)}
    rows = list(zip(*cells.values(), strict=True))
    if len(rows) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(rows):,} rows."
    numeric = [all(not c or c[0] in "0123456789+-<>∞" for c in column) for column in cells.values()]
    return Table(caption, list(cells), rows[:MOST_ROWS], numeric, folded)


def pick(table: pd.DataFrame, **headings: str) -> dict[str, Sequence[object]]:
    """`pick(table, p_value="P")` is that column, under that heading."""
    return {heading: table[column].tolist() for column, heading in headings.items()}


def terms_table(caption: str, table: pd.DataFrame, *grouping: str, folded: bool = False) -> Table:
    """For the drivers' tables of term, estimate, lower and upper."""
    columns: dict[str, Sequence[object]] = {name.capitalize(): table[name] for name in grouping}
    columns["Term"] = [words(term) for term in table["term"]]
    columns["Estimate (95% interval)"] = intervals(table)
    if "p_value" in table:
        columns["P"] = table["p_value"]
    return make_table(caption, columns, folded)
