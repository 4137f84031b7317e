"""What every analysis hands back."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Caveat:
    """Something to know before quoting a number.

    `code` is a stable snake_case name. A warning means the number may mislead; a note records
    an assumption or a choice made for the user.
    """

    code: str
    message: str
    level: Literal["warning", "note"] = "warning"


@dataclass(frozen=True, kw_only=True)
class Output:
    """Result tables by file stem, with their caveats. Subclasses add what later stages need."""

    tables: dict[str, pd.DataFrame]
    caveats: tuple[Caveat, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Documents(Output):
    """Results that are not tables, by file name."""

    files: dict[str, bytes]
